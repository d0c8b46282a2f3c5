import pytest
from destinations import SECRET
from receivers import Receiver


@pytest.fixture
def receiver():
    with Receiver() as running:
        yield running


@pytest.fixture
def configured(tmp_path):
    def environment(*tables):
        (tmp_path / "notices.toml").write_text("\n".join(tables))
        return {"GATILHO_NOTICES": str(tmp_path / "notices.toml"), "HOOK_SECRET": SECRET}

    return environment
