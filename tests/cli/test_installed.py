"""The package as users get it."""

import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile

import pytest

from orr_automation import load_intent, load_routes, open_inventory, push
from tests.labs import live_lab
from tests.support import FIXTURES, ROOT, unavailable

LOADED = """
import sys
from orr_automation._cli import main
try:
    main()
except SystemExit as stop:
    print(stop.code, *sorted({name.partition(".")[0] for name in sys.modules}), file=sys.stderr)
"""
CASE = FIXTURES / "cases/angle"
INPUTS = CASE / "intent.yaml", "--routes", CASE / "routes.csv"


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], {"numpy", "pydantic"}),
        (["check", *INPUTS], set()),
        (["whatif", *INPUTS, "--router", "n1"], set()),
        (["render", ROOT / "inventory/mixed/intent.yaml", "--out", "."], set()),
    ],
)
def test_offline_commands_load_no_driver(arguments, absent, tmp_path):
    command = [sys.executable, "-c", LOADED, *map(str, arguments)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    status, *modules = done.stderr.splitlines()[-1].split()
    assert status == "0"
    assert set(modules) & {"napalm", "nornir", "paramiko", *absent} == set()


@pytest.mark.live
def test_the_wheel_works_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, capture_output=True, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    shutil.copy(CASE / "intent.yaml", tmp_path)
    # Without `site`, the checkout's editable install is out of sight.
    environment = os.environ | {
        "PYTHONPATH": f"{tmp_path / 'site'}:{sysconfig.get_path('purelib')}"
    }
    for arguments in (["render", "intent.yaml", "--out", "out"], ["init", "new"], ["demo"]):
        command = [sys.executable, "-S", "-m", "orr_automation", *arguments]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
    assert "protocol bgp" in (tmp_path / "out/rr.conf").read_text()
    if "No routers were run" in done.stdout:
        unavailable(done.stdout)
    assert "3,500 of 3,500 exits are as predicted" in done.stdout

    # The playbooks, as written. pytest finds the plugin by the wheel's entry point.
    folder = tmp_path / "new/inventory"
    shutil.copy(ROOT / "playbooks/test_network.py", folder)
    options = {"cwd": folder, "env": environment, "text": True, "capture_output": True}
    done = subprocess.run([sys.executable, "-S", "-m", "pytest", "-q"], **options)
    assert "2 passed" in done.stdout, done.stdout + done.stderr
    intent = load_intent(folder / "intent.yaml")
    with live_lab(intent, load_routes(folder / "routes.csv", intent), tmp_path / "lab") as lab:
        pushed = push(intent, open_inventory(lab.inventory), journal=tmp_path / "j", hold=0)
        assert pushed.status() == 0
        script = ROOT / "playbooks/nornir_drift.py", "intent.yaml", lab.inventory
        done = subprocess.run([sys.executable, "-S", *script], **options)
    assert (done.returncode, "rr1: no drift" in done.stdout) == (0, True), done.stdout + done.stderr
