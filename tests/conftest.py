import os

import pytest
from helpers.broker import Broker
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", "150")),
)
settings.load_profile("seeded")


@pytest.fixture
def broker(tmp_path):
    """Not yet started."""
    made = Broker(tmp_path)
    yield made
    made.stop()


@pytest.fixture(autouse=True)
def own_home(tmp_path_factory, monkeypatch):
    """No test reads the user's configuration, or leaves a form's draft among theirs."""
    for name in ("XDG_STATE_HOME", "XDG_CONFIG_HOME"):
        monkeypatch.setenv(name, str(tmp_path_factory.getbasetemp() / name))
