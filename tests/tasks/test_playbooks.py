import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
import typer
import yaml

from orr_automation._cli import app
from tests.support import ROOT
from tests.tasks.network import NEW, OLD, ROUTES

PLAYBOOKS = ROOT / "playbooks"
CSV = "prefix,at,as_path\n" + "".join(f"{r.prefix},{r.at},{r.as_path}\n" for r in ROUTES)
BROKEN = OLD | {"expect": [{"routers": ["pe"], "gateways": ["gwb"]}]}


def play(name, *arguments):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as ended:
        patch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(PLAYBOOKS / name), run_name="__main__")
    return ended.value.code


def scripts(pipeline):
    """Each job's shell commands."""
    data = yaml.safe_load((PLAYBOOKS / pipeline).read_text())
    if "jobs" in data:
        jobs = data["jobs"].items()
        return {name: [s["run"] for s in job["steps"] if "run" in s] for name, job in jobs}
    return {
        name: [
            line.replace("$COMMAND", verb)
            for line in job["script"] + job.get("after_script", [])
            for verb in job.get("parallel", {"matrix": [{}]})["matrix"][0].get("COMMAND", [""])
        ]
        for name, job in data.items()
        if "script" in job
    }


def test_review(tmp_path, capsys):
    for name, text in (("old", OLD), ("new", NEW), ("broken", BROKEN)):
        (tmp_path / f"{name}.yaml").write_text(yaml.safe_dump(text))
    (tmp_path / "routes.csv").write_text(CSV)
    rest = tmp_path / "old.yaml", tmp_path / "routes.csv"
    statuses = [play("review.py", tmp_path / f"{n}.yaml", *rest) for n in ("new", "broken", "no")]
    assert statuses == [0, 1, 2]
    assert "```diff" in capsys.readouterr().out


@pytest.mark.live
def test_deploy_and_nightly(bench):
    one_router = OLD | {"routers": OLD["routers"] | {"gwa": NEW["routers"]["gwa"]}}
    intent, reports = bench.file(one_router), bench.folder / "reports"
    assert play("deploy.py", intent, bench.inventory, bench.journal, 0) == 1
    assert play("nightly.py", intent, bench.inventory, reports) == 1
    assert ElementTree.parse(reports / "drift.xml").find(".//failure").get("type") == "config-drift"
    assert play("deploy.py", intent, bench.inventory, bench.journal) == 0
    assert bench.holds(one_router)
    assert play("nightly.py", intent, bench.inventory, reports) == 0


@pytest.mark.parametrize("pipeline", ["github-actions.yml", "gitlab-ci.yml"])
def test_pipelines_use_real_options_and_their_review_fails_a_bad_change(pipeline, tmp_path):
    jobs, verbs = scripts(pipeline), set()
    group = typer.main.get_command(app())
    for line in (line for lines in jobs.values() for line in lines if line.startswith("orr ")):
        _, verb, *words = shlex.split(re.split(" [|>] ", line)[0])
        assert group.commands[verb].make_context(verb, words).args == []
        verbs.add(verb)
    assert verbs == {"check", "push", "rollback", "drift", "validate"}

    (tmp_path / "inventory").mkdir()
    (tmp_path / "inventory" / "routes.csv").write_text(CSV)
    (tmp_path / "inventory" / "intent.yaml").write_text(yaml.safe_dump(OLD))
    git = "git init -q && git add . && git write-tree"
    base = subprocess.check_output(git, shell=True, cwd=tmp_path, text=True).strip()
    (tmp_path / "inventory" / "intent.yaml").write_text(yaml.safe_dump(BROKEN))
    report = tmp_path / "review.xml"
    env = os.environ | {"BASE": base, "CI_MERGE_REQUEST_DIFF_BASE_SHA": base}
    env |= {
        "GITHUB_STEP_SUMMARY": str(report),
        "PATH": f"{Path(sys.executable).parent}:{env['PATH']}",
    }
    script = "\n".join(line for line in jobs["review"] if not line.startswith("pip "))
    shell = ["bash", "-eo", "pipefail", "-c", script]
    done = subprocess.run(shell, cwd=tmp_path, env=env, capture_output=True, check=False)
    assert done.returncode == 1, done.stderr
    assert "expectation" in report.read_text()
