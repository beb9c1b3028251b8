"""The docstrings' examples, the Nornir tasks and the pytest plugin, on the starter project."""

import doctest
import inspect
import re
import shlex
import shutil
import sys
import typing
from subprocess import run

import pytest
import yaml
from nornir.core import Nornir

import orr_automation as orr
from orr_automation import tasks
from tests.labs import live_lab
from tests.support import ROOT
from tests.support import orr as command

PUBLIC = {name: getattr(module, name) for module in (orr, tasks) for name in module.__all__}
FUNCTIONS = [name for name, each in PUBLIC.items() if inspect.isfunction(each)]
LIVE = [
    name
    for name in FUNCTIONS
    if re.search(r">>>.*\b(nornir|lab|running_lab)\b", PUBLIC[name].__doc__)
]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = shutil.copytree(
        ROOT / "templates/starter", tmp_path_factory.mktemp("examples") / "net"
    )
    intent = orr.load_intent(folder / "intent.yaml")
    (folder / "backup").mkdir()
    for name, text in orr.render(intent).items():
        (folder / f"backup/{name}.conf").write_text(text)
    return folder, {"intent": intent, "routes": orr.load_routes(folder / "routes.csv", intent)}


@pytest.fixture(scope="module")
def running(project):
    folder, names = project
    with live_lab(names["intent"], names["routes"], folder / "lab") as lab:
        nornir = orr.open_inventory(lab.inventory)
        assert orr.push(names["intent"], nornir, journal=folder / ".orr", hold=0).status() == 0
        yield lab


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.live] * (n in LIVE)) for n in FUNCTIONS]
)
def test_each_public_function_has_an_example_that_runs(name, project, request, monkeypatch):
    folder, names = project
    monkeypatch.chdir(folder)
    if name in LIVE:
        lab = request.getfixturevalue("running")
        names = names | {"lab": lab, "nornir": orr.open_inventory(lab.inventory)}
    example = doctest.DocTestParser().get_doctest(
        PUBLIC[name].__doc__, PUBLIC | names, name, None, 0
    )
    failed, tried = doctest.DocTestRunner().run(example)
    assert (failed, tried > 0) == (0, True)


def classes(hint):
    if inspect.isclass(hint) and hint.__module__.startswith("orr_automation"):
        yield hint
    for each in hint if isinstance(hint, list) else typing.get_args(hint):
        yield from classes(each)


def test_every_type_that_a_signature_or_the_api_page_names_can_be_imported():
    hints = (typing.get_type_hints(PUBLIC[name], localns={"Nornir": Nornir}) for name in FUNCTIONS)
    named = {each.__name__ for found in hints for hint in found.values() for each in classes(hint)}
    page = (ROOT / "docs/api.md").read_text()
    named |= set(re.findall(r"`([A-Z][a-z]+(?:[A-Z][a-z]+)*)[`.]", page)) - {"Nornir", "None"}
    assert named - PUBLIC.keys() == set()


def test_the_version():
    assert command("--version").stdout == f"orr {orr.__version__}\n"


def test_render_needs_no_router_and_names_a_host_that_is_not_in_the_intent(project):
    folder, names = project
    nornir = orr.open_inventory(folder)
    results = nornir.run(task=tasks.orr_render, intent=names["intent"])
    assert {name: each.result for name, each in results.items()} == orr.render(names["intent"])
    assert not any(each.changed or each.failed for each in results.values())
    routers = {n: r for n, r in names["intent"].routers.items() if n != "pe-west"}
    smaller = names["intent"].model_copy(update={"routers": routers})
    result = nornir.filter(name="pe-west").run(task=tasks.orr_render, intent=smaller)["pe-west"]
    assert (result.failed, "has no router pe-west" in result.result) == (True, True)


class Names:
    """A Nornir processor that notes the tasks that it sees."""

    def __init__(self):
        self.seen = set()

    def subtask_instance_completed(self, task, host, result):
        self.seen.add((task.name, result[0].result is not None))

    def __getattr__(self, name):
        return lambda *_: None


@pytest.mark.live
def test_tasks_carry_their_results_and_the_commands_run_on_them(project, running):
    intent, nornir = project[1]["intent"], orr.open_inventory(running.inventory)
    ungrouped = intent.model_copy(update={"groups": {}})
    drifted = nornir.run(task=tasks.orr_drift, intent=ungrouped)
    assert (list(drifted.failed_hosts), "config-drift" in drifted["rr1"].result) == (["rr1"], True)
    differing = nornir.run(task=tasks.orr_diff, intent=ungrouped, on_failed=True)
    assert "-protocol pipe" in differing["rr1"].diff
    assert (differing["rr1"].diff, differing["pe-west"].diff) == (drifted["rr1"].diff, "")
    watched = nornir.with_processors([names := Names()])
    orr.plan(intent, watched), orr.drift(intent, watched)
    assert names.seen == {("orr_diff", True), ("orr_drift", True), ("orr_collect", True)}


def pytest_in(folder, *words):
    plugin = "-p", "orr_automation.pytest_plugin", "-p", "no:cacheprovider"
    return run(
        [sys.executable, "-m", "pytest", *plugin, *words],
        cwd=folder,
        capture_output=True,
        text=True,
    )


def test_a_failed_assertion_on_an_exit_explains_it(project, tmp_path):
    data = yaml.safe_load((project[0] / "intent.yaml").read_text())
    (tmp_path / "plain.yaml").write_text(yaml.safe_dump(data | {"groups": {}}))
    shutil.copy(ROOT / "playbooks/test_network.py", tmp_path)
    files = "--orr-intent=plain.yaml", f"--orr-routes={project[0] / 'routes.csv'}"
    done = pytest_in(tmp_path, "-k", "east", *files)
    assert "pe-east should leave by gw-east for 203.0.113.0/24" in done.stdout, done.stdout
    assert (done.returncode, "distance" in done.stdout) == (1, True)


def test_the_pre_commit_hook_runs_as_written(project):
    [hook] = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text())
    program, *words = shlex.split(hook["entry"])
    assert (program, command(*words, *hook["args"], cwd=project[0]).returncode) == ("orr", 0)
