import pytest

from orr_automation._platforms import platform_named
from tests.platforms.braced.examples import STANDINS, connected


@pytest.fixture(autouse=True)
def quick_netconf(monkeypatch):
    """ncclient looks for a request to send only ten times a second."""
    monkeypatch.setattr("ncclient.transport.session.TICK", 0.002)


@pytest.fixture(params=STANDINS)
def name(request):
    return request.param


@pytest.fixture
def platform(name):
    return platform_named(name)


@pytest.fixture
def router(name, tmp_path):
    with STANDINS[name].StandIn(tmp_path) as router:
        yield router


@pytest.fixture
def device(router):
    with connected(router) as device:
        yield device
