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
from tests.support import ROOT, intent, orr, route, unavailable

PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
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
    def leads(file, anchor):
        target = page.parent / file if file else page
        return target.exists() and (not anchor or anchor in anchors(target))

    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text())
    assert [link for link in links if not leads(*link)] == []


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


def test_the_readme_lists_every_page():
    pages = (str(page.relative_to(ROOT)) for page in (ROOT / "docs").rglob("*.md"))
    assert [page for page in pages if f"({page})" not in (ROOT / "README.md").read_text()] == []


def test_the_specification_map_names_real_tests():
    named = re.findall(r"`(test_\w+)`", (ROOT / "docs/specifications.md").read_text())
    source = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    assert named
    assert [name for name in named if f"def {name}(" not in source] == []


def test_the_api_examples_run(monkeypatch, capsys):
    monkeypatch.chdir(ROOT / "templates/starter")
    *examples, tests = blocks("docs/api.md", "python")
    exec("".join(examples), {})
    printed = capsys.readouterr().out
    assert ("## orr check: PASS" in printed, "# BGP for rr1" in printed) == (True, True)
    assert tests in (ROOT / "playbooks/test_network.py").read_text()


def test_every_public_name_resolves():
    names = [name for name in dir(orr_automation) if name != "Progress"]  # which is an alias
    assert [getattr(orr_automation, name).__name__ for name in names] == names


def steps(page):
    """Each command of a page's console blocks, with the output that is shown."""
    found = re.findall(
        r"(?m)^\$ (.*\n(?:> .*\n)*)((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console"))
    )
    return [(command.replace("\n> ", "\n"), shown) for command, shown in found]


def follow(given, home):
    """Type the commands into one shell. In the output, a line `...` stands for any lines."""
    shutil.copytree(ROOT / "inventory", home / "inventory")
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-e", "-c", "".join(f"{command}printf '\\0'\n" for command, _ in given)],
        cwd=home,
        env=os.environ | {"PATH": path, "HOME": str(home)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-1000:]
    for (command, shown), output in zip(given, done.stdout.split("\0")[:-1], strict=True):
        pattern = "(?:.*\n)*".join(map(re.escape, re.split(r"(?m)^\.\.\.\n", shown)))
        assert re.fullmatch(pattern, output), f"{command}{output}"


def test_the_readme_reaches_its_finding(tmp_path):
    given = steps("README.md")
    assert [command.split()[1] for command, _ in given] == ["import", "check"]
    follow(given, tmp_path)


@pytest.mark.live
def test_the_tutorial(tmp_path):
    with live_lab(intent("a-b:1"), [route("a")], tmp_path / "probe"):
        pass  # skips where no lab can run
    if not shutil.which("vtysh"):
        unavailable("FRR is not installed")
    try:
        follow(steps("docs/tutorial.md"), tmp_path)
    finally:
        orr("lab", "down", "--directory", tmp_path / "orr-tutorial/.orr/lab")
