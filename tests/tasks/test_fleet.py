"""How failures of hosts reach the caller. The drivers here are mocks that only fail or count."""

import logging
import threading
from types import SimpleNamespace

import pytest
from nornir.core import Nornir
from nornir.core.inventory import Host, Hosts, Inventory
from nornir.plugins.runners import ThreadedRunner

from orr_automation._model.snapshot import RouterState
from orr_automation._tasks import fleet as module
from orr_automation._tasks import observe
from orr_automation._tasks.fleet import Fleet

PLATFORMS = dict.fromkeys(("a", "101", "absent"), "bird")


@pytest.fixture
def logins(monkeypatch):
    made = []

    def driver(**login):
        made.append(login)
        return SimpleNamespace(open=lambda: None, close=lambda: None, device=None)

    monkeypatch.setattr(module, "get_network_driver", lambda name: driver)
    monkeypatch.setenv("ORR_USERNAME", "ci")
    monkeypatch.setenv("ORR_PASSWORD", "from-environment")
    return made


@pytest.fixture
def nornir():
    hosts = {"a": Host("a", port=2222, password="from-inventory"), 101: Host(101, username="ops")}
    return Nornir(Inventory(Hosts(hosts)), runner=ThreadedRunner(1))


def test_the_environment_fills_in_credentials_and_none_leaks(nornir, logins, caplog):
    def fail(router, device):
        raise RuntimeError(f"denied {logins[-1]['password']}")

    with caplog.at_level(logging.DEBUG), Fleet(nornir, PLATFORMS) as fleet:
        outcome = fleet.read("reading", PLATFORMS, fail)
    assert [(each["username"], each["password"]) for each in logins] == [
        ("ci", "from-inventory"),
        ("ops", "from-environment"),
    ]
    assert logins[0]["optional_args"]["port"] == 2222
    denied = "RuntimeError: denied <hidden>"
    assert outcome.failures == {"a": denied, "101": denied, "absent": "not in the inventory"}
    assert "Running task" in caplog.text
    assert "from-" not in caplog.text
    assert nornir.inventory.hosts[101].password is None


def test_a_failed_host_is_asked_again_but_a_change_is_never_repeated(nornir, logins):
    answers = [1, OSError(), 2, OSError(), 3]

    def job(router, device):
        if isinstance(answer := answers.pop(0), OSError):
            raise answer
        return answer

    nornir.data.failed_hosts.add("a")
    with Fleet(nornir, PLATFORMS) as fleet:
        steps = (fleet.read, fleet.read, fleet.change, fleet.change)
        outcomes = [step(None, ["a"], job) for step in steps]
    assert [each.values for each in outcomes] == [{"a": 1}, {"a": 2}, {}, {"a": 3}]
    assert outcomes[2].failures == {"a": "OSError"}
    assert len(logins) == 3


def test_500_routers_are_read_in_parallel_and_a_slow_one_holds_up_no_other(monkeypatch):
    """The stand-ins answer only once 20 are asked at the same time; r0 waits for all the rest."""
    names = [f"r{n}" for n in range(500)]
    together, rest_done, reports = threading.Barrier(20), threading.Event(), []

    class StandIn:
        def __init__(self, hostname, **_):
            self.name, self.device = hostname, self
            self.open = self.close = lambda: None

        def state(self, prefixes, advertised):
            if self.name in names[:20]:
                together.wait(60)
            assert self.name != "r0" or rest_done.wait(60)
            return RouterState()

    def progress(stage, done, total):
        reports.append((done, total))
        if done == total - 1:
            rest_done.set()

    monkeypatch.setattr(module, "get_network_driver", lambda name: StandIn)
    hosts = Hosts({name: Host(name, hostname=name) for name in names})
    nornir = Nornir(Inventory(hosts), runner=ThreadedRunner())
    with Fleet(nornir, dict.fromkeys(names, "bird"), progress) as fleet:
        snapshot = observe.collect(fleet, names, None)
    assert (list(snapshot.routers), snapshot.failures) == (names, {})
    assert reports == [(done, 500) for done in range(501)]
