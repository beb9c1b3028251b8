"""A package outside the project adds a platform."""

import json
import os

import yaml

from tests.support import FIXTURES, orr


def test_its_routers_import_and_plan(tmp_path):
    configs, intent = tmp_path / "configs", tmp_path / "intent.yaml"
    configs.mkdir()
    for name, own, other, role in (("rr", 1, 2, "client"), ("pe", 2, 1, "internal")):
        lines = f"toy-os\nas 64500\nid 10.0.0.{own}\npeer 10.0.0.{other} role {role}\n"
        (configs / f"{name}.conf").write_text(lines)
    (links := tmp_path / "links.csv").write_text("a,b,metric\nrr,pe,1\n")
    path = os.pathsep.join((str(FIXTURES / "plugin"), os.environ.get("PYTHONPATH", "")))
    installed = os.environ | {"PYTHONPATH": path}

    done = orr("import", configs, "--topology", links, "--out", intent, env=installed)
    data = yaml.safe_load(intent.read_text())
    assert (done.returncode, data["routers"]["rr"]["platform"]) == (0, "toy")
    data["groups"] = {"east": {"clients": ["pe"], "add_path": "all"}}
    intent.write_text(yaml.safe_dump(data))

    done = orr("plan", intent, "--configs", configs, "--format", "json", env=installed)
    assert json.loads(done.stdout)["summary"]["to_change"] == 1
    assert "set peer 10.0.0.2 send all" in done.stdout
