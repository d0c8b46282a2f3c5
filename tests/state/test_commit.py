import pytest
from redis import RedisError
from redis.asyncio import Connection

from gatilho.engine.partition.storage import StateLost
from gatilho.state.connection import Store
from gatilho.state.fence import Fence, JournalLayout


@pytest.fixture
async def claim(redis, prefix):
    store = Store(redis.url, prefix)

    async def claimed():
        fence = Fence(store, f"{prefix}:meta", JournalLayout("kafka", 1))
        await fence.claim("0")
        return fence

    yield claimed
    await store.close()


def pushing(fence, key, *values):
    writes = fence.writes()
    writes.add("RPUSH", key, values)
    return writes


async def test_a_former_owner_writes_nothing(claim, redis, prefix):
    former, present = await claim(), await claim()
    with pytest.raises(StateLost, match="another owner"):
        await former.commit(pushing(former, prefix, "stale"), "1")
    await present.commit(pushing(present, prefix, "fresh"), "1")
    assert redis.client.lrange(prefix, 0, -1) == ["fresh"]


async def test_a_commit_that_is_sent_twice_is_made_once(claim, redis, prefix):
    fence = await claim()
    await fence.commit(pushing(fence, prefix, "once"), "1")
    fence.offset = "0"
    await fence.commit(pushing(fence, prefix, "once"), "1")
    assert redis.client.lrange(prefix, 0, -1) == ["once"]


async def test_a_redis_that_has_gone_back_takes_no_commit(claim, redis, prefix):
    fence = await claim()
    await fence.commit(fence.writes(), "5")
    redis.client.hset(f"{prefix}:meta", "offset", "3")
    with pytest.raises(StateLost, match="gone back to offset 3"):
        await fence.commit(pushing(fence, prefix, "lost"), "6")
    assert not redis.client.exists(prefix)


async def test_a_commit_that_would_fail_half_way_writes_nothing(claim, redis, prefix):
    fence = await claim()
    writes = pushing(fence, prefix, "first")
    writes.append(f"{prefix}:outbox", 7, [("event", b"{}", 0)])
    with pytest.raises(StateLost, match="does not end where"):
        await fence.commit(writes, "1")
    assert not redis.client.exists(prefix)


@pytest.mark.parametrize("fault", ["a value that cannot be sent", "a failover"])
async def test_a_commit_that_is_cut_off_while_it_is_sent_writes_nothing_and_harms_no_other(
    fault, claim, redis, prefix, monkeypatch
):
    fence, send = await claim(), Connection.send_packed_command

    async def send_and_lose_the_connection(connection, *arguments, **options):
        await send(connection, *arguments, **options)
        await connection.disconnect()

    writes = fence.writes()
    writes.set_fields(prefix, [*((str(n), n) for n in range(5_000)), ("last", 1 if fault == "a failover" else None)])
    with monkeypatch.context() as patch, pytest.raises((TypeError, RedisError)):
        if fault == "a failover":
            patch.setattr(Connection, "send_packed_command", send_and_lose_the_connection)
        await fence.commit(writes, "1")
    assert not redis.client.exists(prefix)
    await fence.commit(pushing(fence, prefix, "first"), "1")
    assert redis.client.llen(prefix) == 1


async def test_a_commit_may_be_larger_than_lua_can_unpack(claim, redis, prefix):
    fence = await claim()
    writes = fence.writes()
    writes.set_fields(prefix, ((str(n), n) for n in range(20_001)))
    await fence.commit(writes, "123456789012345678")
    assert (redis.client.hlen(prefix), redis.client.hget(prefix, "20000")) == (20_001, "20000")
    await fence.check()
