"""The metrics and their alert rules, checked by Prometheus's own promtool."""

import shutil
import subprocess

import pytest
import yaml

from orr_automation._reports.formats import format_result
from tests.reports.test_formats import result
from tests.support import ROOT, unavailable

RULES = ROOT / "playbooks" / "prometheus-alerts.yml"


def promtool(*words, text=None):
    if not shutil.which("promtool"):
        unavailable("promtool is not installed")
    done = subprocess.run(
        ["promtool", *map(str, words)], input=text, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_any_router_name_makes_valid_metrics():
    judged = result("error", "error", "warning")
    odd = judged.findings[0].model_copy(update={"routers": ('a"b\\c\nd',)})
    text = format_result(
        judged.model_copy(update={"findings": (*judged.findings, odd)}), "prometheus"
    )
    promtool("check", "metrics", text=text)
    assert 'orr_findings{command="check",severity="error"} 3\n' in text
    assert r'router="a\"b\\c\nd"} 1' in text


@pytest.mark.parametrize(
    ("judged", "minutes", "firing"),
    [
        (result("warning"), 60, []),
        (result("error"), 60, ["OrrNetworkNotAsIntended"]),
        (result("error", unchecked=True), 60, ["OrrCouldNotCheck"]),
        (result(), 150, ["OrrNotRunning"]),
    ],
)
def test_the_rules_fire_on_what_orr_writes(tmp_path, monkeypatch, judged, minutes, firing):
    monkeypatch.setattr("time.time", lambda: 0)
    lines = (line for line in format_result(judged, "prometheus").splitlines() if line[0] != "#")
    samples = (line.rpartition(" ") for line in lines if "router=" not in line)
    series = [{"series": name, "values": f"{value}+0x{minutes}"} for name, _, value in samples]
    question = {
        "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
        "eval_time": f"{minutes}m",
        "exp_samples": [{"labels": f'{{alertname="{name}"}}', "value": 1} for name in firing],
    }
    test = {"interval": "1m", "input_series": series, "promql_expr_test": [question]}
    (file := tmp_path / "test.yml").write_text(
        yaml.safe_dump({"rule_files": [str(RULES)], "tests": [test]})
    )
    promtool("test", "rules", file)
