import pytest


@pytest.fixture
def monitor(serve, tmp_path):
    return serve("--data-dir", tmp_path / "data").start()
