import os

import pytest
from helpers import postgresql, stores
from helpers.broker import Broker
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", "60")),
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


@pytest.fixture(scope="session")
def cluster():
    if postgresql.PROGRAMS is None:
        pytest.skip("needs PostgreSQL")
    with postgresql.scratch_cluster() as made:
        yield made


def pytest_addoption(parser):
    parser.addoption(
        "--postgresql", action="store_true", help="Give each test's office a store on PostgreSQL."
    )


@pytest.fixture(autouse=True)
def kind_of_store(request, monkeypatch):
    if not request.config.getoption("--postgresql"):
        return
    if request.node.get_closest_marker("of_a_file"):
        pytest.skip("is about the SQLite file")
    cluster, urls = request.getfixturevalue("cluster"), {}

    def shared(folder, store):
        if folder not in urls:
            urls[folder] = cluster.url(cluster.new_store())
        return {"url": urls[folder]}

    monkeypatch.setattr(stores, "place", shared)
