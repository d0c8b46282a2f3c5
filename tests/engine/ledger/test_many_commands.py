"""The work for a run of commands on one contract grows with their number, and not with its square."""

import cProfile
import pstats

import pytest
from scenes import Scene, accept, action, command, contract, day_end, mark, standing, told
from subscriber import check_payments, check_stream

from gatilho.engine.in_memory import NothingCommitted
from gatilho.models import limits

KINDS = {
    "unwind": lambda n: command("unwind", f"K{n}", date=3, quantity="1", premium="1"),
    "early_exercise": lambda n: command("early_exercise", f"K{n}", date=3, quantity="1"),
    "block_exercise": lambda n: command("block_exercise", f"K{n}"),
    "override": lambda n: command("override", f"K{n}", target="final_price", price=f"{24 + n}"),
    "amend": lambda n: command("amend", f"K{n}", changes={"strike": f"23.{n}"}),
    "accept": lambda n: accept(f"K{n}", "C"),
}


def opened():
    return Scene(contract(quantity="100000", style="american"), mark(3, "24"), action(2, ("split", "100")), day_end(3))


@pytest.mark.parametrize("kind", KINDS)
def test_ten_times_the_commands_take_no_more_than_ten_times_the_calls(kind):
    def calls(count):
        scene, profile = opened(), cProfile.Profile()
        profile.runcall(scene.send, *map(KINDS[kind], range(count)))
        return pstats.Stats(profile).total_calls

    assert calls(1_000) < 11 * calls(100)


def test_a_run_reads_its_contract_from_the_store_once(monkeypatch):
    read = []

    async def contracts(_, ids):
        read.extend(ids)
        return {}

    monkeypatch.setattr(NothingCommitted, "contracts", contracts)
    Scene(contract(), *map(KINDS["block_exercise"], range(10)))
    assert read == ["C"]


def test_a_run_gives_the_facts_and_the_cash_of_its_commands_sent_one_at_a_time():
    commands = [KINDS[kind](n) for n, kind in enumerate(["unwind", "amend", "early_exercise", "block_exercise"] * 35)]
    commands += [command("revoke", "R", revokes="K120"), command("unblock_exercise", "L"), mark(17, "25"), day_end(17)]
    together, apart = opened(), opened()
    together.send(*commands)
    for each in commands:
        apart.send(each)
    check_stream(together.events)
    check_payments(together.events, together.payments)
    assert sorted(map(told, standing(together.events))) == sorted(map(told, standing(apart.events)))


def test_commands_are_taken_up_to_the_limit_and_an_unwind_that_is_too_large_is_still_refused():
    scene = opened()
    scene.send(*map(KINDS["unwind"], range(limits.COMMANDS_PER_CONTRACT - 1)))
    assert "is more than the 95001 that remain" in scene.refuse(KINDS["unwind"]("X") | {"quantity": "95002"})
    assert scene.send(KINDS["unwind"]("Y") | {"quantity": "95001"})[0] == "unwound 95001 0"
    assert "the limit" in scene.refuse(command("cancel", "Z"))
