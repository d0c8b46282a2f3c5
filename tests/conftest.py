import os
import uuid
from pathlib import Path

import broker
import postgresql
import pytest
import servers
from hypothesis import settings
from topics import Topics

# The same examples on every run, so that a test fails for a change and never by chance.
settings.register_profile("steady", derandomize=True, deadline=None, database=None)
settings.load_profile("steady")
servers.prefer_quick_starts()

LONGEST = (
    "test_bench.py",
    "test_chaos.py",
    "test_worker.py",
    "test_non_interference.py",
    "test_managed_kafka.py",
    "test_hand_over.py",
    "test_health.py",
    "test_invariants.py",
    "test_three_brokers.py",
    "test_fix_engine.py",
    "test_security.py",
    "test_topics.py",
    "test_commands.py",
    "test_single_process.py",
    "test_api.py",
    "test_whole_lists.py",
    "test_desk_forms.py",
    "test_accessibility.py",
    "test_whole_day.py",
    "test_stale.py",
    "test_forms.py",
    "test_roles.py",
    "test_dashboard.py",
)


def pytest_collection_modifyitems(items):
    """The longest files start first, so that no process is left alone with them at the end."""
    items.sort(key=lambda item: LONGEST.index(item.path.name) if item.path.name in LONGEST else len(LONGEST))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome, report.longrepr = "failed", f"nothing may be skipped under CI=true: {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def java():
    if not broker.can_run():
        pytest.skip(broker.MISSING)


@pytest.fixture(scope="session")
def kafka(java, tmp_path_factory):
    with broker.Broker(tmp_path_factory.mktemp("kafka")) as running:
        yield running


@pytest.fixture(scope="session")
def redis(tmp_path_factory):
    with servers.Redis(tmp_path_factory.mktemp("redis")) as running:
        yield running


@pytest.fixture(scope="session")
def postgres():
    if not postgresql.programs():
        pytest.skip(postgresql.MISSING)
    with postgresql.Postgresql() as running:
        yield running


@pytest.fixture
def prefix():
    return f"t{uuid.uuid4().hex[:10]}"


@pytest.fixture
def stored():
    """What earlier releases wrote."""
    return Path(__file__).with_name("stored")


@pytest.fixture
def topics(kafka, prefix):
    return Topics(kafka.servers, prefix)


@pytest.fixture
def serve(tmp_path):
    """Makes `gatilho serve` processes, not yet started, and kills them afterwards."""
    made = []

    def make(*arguments, **options):
        made.append(servers.Serve(tmp_path / f"serve-{len(made)}.log", *arguments, **options))
        return made[-1]

    yield make
    for each in made:
        if each.process and not each.alive and each.process.returncode > 0:
            print(f"{each.log_file.name} ends: {each.log[-3_000:]}")  # Shown only if the test has failed.
        each.kill()


@pytest.fixture
def worker(serve, kafka, redis, prefix):
    def make(*arguments, partitions=2, **options):
        where = ("--kafka", kafka.servers, "--redis", redis.url, "--prefix", prefix, "--partitions", partitions)
        return serve(*where, *arguments, **options)

    return make


@pytest.fixture
def monitor(serve, tmp_path):
    return serve("--data-dir", tmp_path / "data").start()
