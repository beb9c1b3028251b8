"""Fixtures for a team's own network tests. pytest loads this wherever orr is installed."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

import pytest

import orr_automation as orr

if TYPE_CHECKING:
    from nornir.core import Nornir

__all__ = ["AssertExit", "Lab", "assert_exit", "orr_intent", "orr_lab", "orr_routes"]
_FILES = {
    "orr_intent": ("intent.yaml", "the intent for orr's fixtures"),
    "orr_routes": ("routes.csv", "the routes for orr's fixtures"),
}


class AssertExit(Protocol):
    def __call__(
        self, router: str, prefix: str, gateway: str | None, *, vrf: str | None = None
    ) -> None: ...


def pytest_addoption(parser: pytest.Parser) -> None:
    for name, (default, meaning) in _FILES.items():
        parser.addini(name, f"{meaning}, relative to the root folder", default=default)
        parser.getgroup("orr").addoption(
            f"--{name.replace('_', '-')}", metavar="FILE", help=meaning
        )


def _file(config: pytest.Config, name: str) -> Path:
    given = config.getoption(name)
    folder = config.invocation_params.dir if given else config.rootpath
    return folder / str(given or config.getini(name))


@pytest.fixture(scope="session")
def orr_intent(pytestconfig: pytest.Config) -> "orr.Intent":
    """The intent in `--orr-intent` or the setting `orr_intent`; by default, intent.yaml."""
    try:
        return orr.load_intent(_file(pytestconfig, "orr_intent"))
    except orr.InputError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None


@pytest.fixture(scope="session")
def orr_routes(pytestconfig: pytest.Config, orr_intent: "orr.Intent") -> "orr.RouteTable":
    """The routes in `--orr-routes` or the setting `orr_routes`; by default, routes.csv."""
    try:
        return orr.load_routes(_file(pytestconfig, "orr_routes"), orr_intent)
    except orr.InputError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None


class Lab(NamedTuple):
    intent: "orr.Intent"
    """With the platforms that really run."""
    nornir: "Nornir"


@pytest.fixture(scope="session")
def orr_lab(
    orr_intent: "orr.Intent", orr_routes: "orr.RouteTable", tmp_path_factory: pytest.TempPathFactory
) -> Iterator[Lab]:
    """Real daemons that run the intent, with its `intent` and `nornir`. It skips where none can."""
    folder = tmp_path_factory.mktemp("orr")
    try:
        with orr.running_lab(orr_intent, orr_routes, directory=folder / "lab") as lab:
            intent, nornir = orr.load_intent(lab.intent), orr.open_inventory(lab.inventory)
            pushed = orr.push(intent, nornir, journal=folder / "journal")
            if pushed.status():
                pytest.fail(orr.format_result(pushed), pytrace=False)
            yield Lab(intent, nornir)
    except orr.LabUnavailableError as error:
        pytest.skip(str(error))


@pytest.fixture
def assert_exit(orr_intent: "orr.Intent", orr_routes: "orr.RouteTable") -> AssertExit:
    """`assert_exit(router, prefix, gateway)` fails with the explanation. None means no route.

    It also fails where the exit is not certain.
    """
    from orr_automation._reports.explanation import explanation_lines

    def check(router: str, prefix: str, gateway: str | None, *, vrf: str | None = None) -> None:
        __tracebackhide__ = True
        found = orr.explain(orr_intent, orr_routes, router=router, prefix=prefix, vrf=vrf)
        if found.exit != gateway or found.stability != "stable" or found.unchecked:
            wanted = f"leave by {gateway}" if gateway else "have no route"
            lines = f"{router} should {wanted} for {prefix}.", "", *explanation_lines(found)
            raise AssertionError("\n".join(lines))

    return check
