import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import orr_automation
from scripts import generate_docs
from tests.labs import live_lab
from tests.support import ROOT, intent, orr, route

PAGES = [
    ROOT / "README.md",
    *(p for d in ("docs", "inventory", "playbooks") for p in (ROOT / d).rglob("*.md")),
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)


def test_generated_pages_are_up_to_date():
    stale = [path.name for path, text in generate_docs.pages() if path.read_text() != text]
    assert stale == [], "run scripts/generate_docs.py"


def test_no_two_findings_share_a_code():
    names = Counter(code.name for code in generate_docs.codes())
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_specification_map_names_real_tests():
    named = re.findall(r"`(test_\w+)`", (ROOT / "docs/specifications.md").read_text())
    source = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    assert named
    assert [name for name in named if f"def {name}(" not in source] == []


def test_the_api_example_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(blocks("docs/api.md", "python")[0], {})
    assert "## orr check: PASS" in capsys.readouterr().out


def test_every_public_name_resolves():
    names = [name for name in dir(orr_automation) if name != "Progress"]  # which is an alias
    assert [getattr(orr_automation, name).__name__ for name in names] == names


@pytest.mark.live
@pytest.mark.timeout(600)  # it changes 35 routers three times
def test_the_tutorial(tmp_path):
    with live_lab(intent("a-b:1"), [route("a")], tmp_path / "probe"):
        pass  # skips where no lab can run
    shutil.copytree(ROOT / "inventory", tmp_path / "inventory")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    steps = "".join(blocks("docs/tutorial.md", "console")).split("$ ")[1:]
    try:
        for command, *shown in map(str.splitlines, steps):
            if exported := re.fullmatch(r"export (\w+)=(.*)", command):
                environment[exported[1]] = exported[2]
            shell = ["bash", "-o", "pipefail", "-c", command]
            done = subprocess.run(
                shell, cwd=tmp_path, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, f"{command}\n{done.stdout[-3000:]}{done.stderr[-1000:]}"
            assert not shown or done.stdout.splitlines()[-len(shown) :] == shown, command
    finally:
        orr("lab", "down", cwd=tmp_path)
