"""What a plan lists and refuses, and what drift sees, on a config backup."""

import re
import shutil
from functools import reduce
from types import SimpleNamespace

import pytest
import yaml

from orr_automation import (
    InputError,
    Intent,
    Route,
    RouteTable,
    drift,
    import_intent,
    load_intent,
    plan,
    render,
)
from orr_automation._platforms import platform_named
from orr_automation._platforms.common import edits
from orr_automation._tasks.holding import holding
from tests.support import FIXTURES, cluster, intent_data, orr

PREFIX = "203.0.113.0/24"
ROUTES = RouteTable.of([Route(PREFIX, "gw1", "64501 1"), Route(PREFIX, "gw2", "64502 1")])


class Backup:
    def __init__(self, folder, platform):
        self.configs = shutil.copytree(FIXTURES / "conformance" / platform, folder / platform)
        self.file = folder / "intent.yaml"
        import_intent(self.file, files=[self.configs])
        self.data = yaml.safe_load(self.file.read_text())

    @property
    def intent(self):
        self.file.write_text(yaml.safe_dump(self.data))
        return load_intent(self.file)

    def plan(self, **options):
        return plan(self.intent, configs=self.configs, routes=ROUTES, **options).result

    def drift(self):
        return drift(self.intent, configs=self.configs)

    def edit(self, router, pattern, text):
        file = self.configs / f"{router}.conf"
        changed, count = re.subn(pattern, text, file.read_text(), count=1, flags=re.M)
        assert count
        file.write_text(changed)

    def add_path(self, *clients):
        group = {"clients": list(clients), "add_path": "all", "families": ["ipv4"]}
        self.data["groups"] = {"east": group}


@pytest.fixture
def frr(tmp_path):
    return Backup(tmp_path, "frr")


def errors(result):
    return {each.code: each.routers for each in result.findings if each.severity == "error"}


def rows(result, title):
    return next(section.rows for section in result.sections if section.title == title)


def test_a_plan_lists_commands_moves_and_resets(frr):
    frr.add_path("pe1")
    result = frr.plan()
    assert (result.status(), result.summary["to_change"]) == (0, 1)
    assert "neighbor 10.0.0.4 addpath-tx-all-paths" in result.sections[0].diff
    assert [row[:4] for row in rows(result, "Exits that move")] == [("pe1", "gw1", "gw2", 1)]
    assert rows(result, "Sessions that reset") == ((1, "rr1", "pe1", "ADD-PATH"),)
    assert result.status("warning") == 1
    assert "only-session-resets" in {each.code for each in result.findings}


def test_the_commands_print_without_an_inventory(frr):
    frr.add_path("pe1")
    assert frr.intent
    done = orr("plan", frr.file, "--configs", frr.configs)
    assert (done.returncode, "addpath-tx-all-paths" in done.stdout) == (0, True), done.stdout


def test_lost_routes_are_an_error_unless_the_router_is_named(frr):
    frr.data["sessions"] = [{"a": "rr1", "b": "pe1", "families": []}]
    frr.data["routers"]["pe1"].pop("neighbors")
    for router in ("rr1", "pe1"):  # a session with a password of its own is only shut down
        frr.edit(router, r"^ neighbor \S+ password .*\n", "")
    for router in ("gw1", "gw2", "pe2"):
        frr.edit(router, r"^ neighbor \S+ password .*\n", "")
    assert errors(frr.plan())["routes-lost"] == ("pe1",)
    assert errors(frr.plan(accept_loss=["pe2"]))["routes-lost"] == ("pe1",)
    accepted = frr.plan(accept_loss=["pe1"])
    assert (errors(accepted), accepted.summary["routes_lost"]) == ({}, 2)


def test_a_router_that_leaves_a_complete_intent_loses_its_session(frr):
    del frr.data["routers"]["pe1"]
    frr.data["clusters"]["core"]["clients"].remove("pe1")
    igp = frr.data["igp"]
    igp["links"] = [link for link in igp["links"] if "pe1" not in link.values()]
    igp["prefixes"] = [each for each in igp.get("prefixes", ()) if each["at"] != "pe1"]
    result = frr.plan()
    assert (result.summary["to_change"], "no neighbor 10.0.0.4" in result.sections[0].diff) == (
        1,
        True,
    )
    assert (result.status(), list(errors(result))) == (3, ["leaving-not-predicted"])


def test_all_of_a_routers_sessions_at_once(frr):
    frr.add_path("gw1", "gw2", "pe1", "pe2")
    assert errors(frr.plan()) == {"all-sessions-reset": ("rr1",)}
    assert frr.plan(accept_loss=["rr1"]).status() == 0


def test_routes_that_only_a_restarting_session_carries(frr):
    frr.add_path("pe2")
    [found] = (each for each in frr.plan().findings if each.code == "routes-interrupted")
    assert (found.routers, found.prefixes) == (("gw1", "gw2", "pe1", "rr1"), ("198.51.100.0/24",))


def test_a_password_on_one_end_only(frr):
    frr.edit("pe2", r"^ neighbor \S+ password .*\n", "")
    frr.add_path("pe1")
    assert errors(frr.plan()) == {"password-mismatch": ("pe2", "rr1")}


def test_a_router_that_the_backup_lacks_is_never_in_order(frr):
    (frr.configs / "pe2.conf").unlink()
    assert (frr.plan().status(), frr.drift().status()) == (3, 3)


@pytest.mark.parametrize(
    ("router", "pattern", "text", "code"),
    [
        ("rr1", r"^ bgp router-id.*", r"\g<0>\n bgp always-compare-med", "config-drift"),
        ("gw1", r"^  neighbor \S+ next-hop-self\n", "", "config-drift"),
        ("pe1", r"local-preference 150", "local-preference 50", "config-drift"),
        ("rr1", r"^ bgp router-id.*", r"\g<0>\n bgp frobnicate", "not-in-intent"),
        ("pe1", r"^ bgp router-id.*", r"\g<0>\n neighbor 192.0.2.99 remote-as 7", "not-in-intent"),
        ("pe1", r"ospf cost 10$", "ospf cost 11", "igp-drift"),
    ],
)
def test_drift_sees_a_hand_edit(frr, router, pattern, text, code):
    assert frr.drift().findings == ()
    frr.edit(router, pattern, text)
    found = errors(frr.drift())
    assert (list(found), router in found[code]) == ([code], True)


@pytest.mark.parametrize("platform", ["bird", "frr", "iosxr", "junos"])
def test_a_client_of_two_reflectors_changes_one_session_at_a_time(platform, tmp_path):
    clusters = {"core": cluster("rr1 rr2", "gw1 gw2 pe1")}
    data = intent_data("gw1-rr1:1 rr1-rr2:1 rr2-gw2:9 gw2-pe1:1", None, platform, clusters=clusters)
    configs = render(Intent.model_validate(data))
    for name, text in configs.items():
        (tmp_path / f"{name}.conf").write_text(text)
    data["groups"] = {"east": {"clients": ["pe1"], "add_path": "all"}}
    planned = plan(Intent.model_validate(data), configs=tmp_path, routes=ROUTES)
    assert errors(planned.result) == {}
    assert planned.waves == (("rr1", "pe1"), ("rr2", "pe1"))
    resets = rows(planned.result, "Sessions that reset")
    assert [row[:3] for row in resets] == [(1, "rr1", "pe1"), (2, "rr2", "pe1")]
    vendor, change = platform_named(platform), planned.changes["pe1"]
    text = vendor.with_includes(str(tmp_path / "pe1.conf"), configs["pe1"], lambda _: {})
    config, receiving = vendor.parse(text), []
    for step in change.steps:
        config = edits.applied(config, step)
        ends = vendor.read_config(vendor.text(config)).speaker.neighbors
        receiving.append([end.receive for end in ends])
    assert receiving == [[True, False], [True, True]]
    assert edits.applied(config, change.edit.undone()) == vendor.parse(text)

    def done(*steps):
        running = vendor.text(reduce(edits.applied, steps, vendor.parse(text)))
        device = SimpleNamespace(running=lambda: running, pending=bool, reverts_itself=False)
        return holding(vendor, device, change).done

    assert [done(*change.steps[:number]) for number in range(3)] == [0, 1, 2]
    if platform == "frr":  # someone has taken the first step back, and left the second
        assert done(change.steps[1]) is None


def test_a_plan_is_not_made_on_another_igp(frr):
    frr.add_path("pe1")
    frr.edit("pe1", r"ospf cost 10$", "ospf cost 11")
    assert errors(frr.plan()) == {"igp-drift": ("gw2", "pe1")}


def test_a_statement_that_came_since_the_import_stops_a_change(frr):
    frr.edit("rr1", r"^ bgp router-id.*", r"\g<0>\n bgp frobnicate")
    assert (frr.plan().status(), frr.plan().status("warning")) == (0, 1)
    frr.add_path("pe1")
    assert errors(frr.plan()) == {"not-in-intent": ("rr1",)}


def test_an_edit_of_the_intent_that_no_push_carries_out_is_named(frr):
    del frr.data["routers"]["pe2"]["originates"]
    result = frr.plan()
    assert result.summary["to_change"] == 0
    assert [(each.code, each.routers) for each in result.findings] == [("not-in-intent", ("pe2",))]


def test_two_backups_of_one_hostname_are_refused(frr):
    shutil.copy(frr.configs / "pe1.conf", frr.configs / "monday.conf")
    (frr.configs / "pe1.conf").rename(frr.configs / "tuesday.conf")
    with pytest.raises(InputError, match="a second config for pe1"):
        frr.plan()


def imported_again(backup):
    import_intent(backup.file, files=[backup.configs], overwrite=True)
    backup.data = yaml.safe_load(backup.file.read_text())
    return [each["text"] for each in backup.data.get("unmodelled", ())]


@pytest.mark.parametrize(
    ("routers", "pattern", "text", "said"),
    [
        ("pe1", r"^ neighbor \S+ password .*\n", "", "only this end has a password"),
        ("pe1 rr1", r"^ neighbor \S+ update-source .*\n", "", "neither end makes its loopback"),
        ("pe1", r"^ neighbor \S+ update-source .*\n", "", None),
        ("pe2", r"address 10\.1\.\S+", "address 10.1.3.1/31", "have the same address"),
        (
            "rr1",
            r"^ ospf router-id.*",
            r"\g<0>\n area 1 virtual-link 10.0.0.2 message-digest-key 1 md5 s3cret",
            "message-digest-key 1 md5 <hidden>",
        ),
    ],
)
def test_an_import_says_what_it_cannot_vouch_for(frr, routers, pattern, text, said):
    for router in routers.split():
        frr.edit(router, pattern, text)
    unmodelled = imported_again(frr)
    assert any(said in each for each in unmodelled) if said else not unmodelled
    assert "s3cret" not in frr.file.read_text()


def test_a_second_session_does_not_hide_a_missing_password(frr):
    for router, address, source in (
        ("gw1", "10.1.1.0", "10.1.1.1"),
        ("rr1", "10.1.1.1", "10.1.1.0"),
    ):
        lines = ("remote-as 64500", f"update-source {source}", "password s3cret-key")
        added = "".join(f"\n neighbor {address} {line}" for line in lines)
        frr.edit(router, r"^ bgp router-id.*", rf"\g<0>{added}")
    assert imported_again(frr) == []
    frr.add_path("pe1")
    assert errors(frr.plan()) == {}
    frr.edit("gw1", r"^ neighbor (?!10\.1\.1\.0)\S+ password .*\n", "")
    assert errors(frr.plan()) == {"password-mismatch": ("gw1", "rr1")}


def test_a_dual_stack_clients_sessions_reset_one_by_one(tmp_path):
    clusters = {"core": cluster("rr1", "gw1 gw2 pe1")}
    data = intent_data("gw1-rr1:1 rr1-gw2:9 gw2-pe1:1", None, "frr", clusters=clusters)
    data["families"] = ["ipv4", "ipv6"]
    for number, router in enumerate(data["routers"].values(), 1):
        router["loopback6"] = f"2001:db8::{number}"
    for name, text in render(Intent.model_validate(data)).items():
        (tmp_path / f"{name}.conf").write_text(text)
    data["groups"] = {"east": {"clients": ["pe1"], "add_path": "all"}}
    result = plan(Intent.model_validate(data), configs=tmp_path, routes=ROUTES).result
    assert [row[3] for row in rows(result, "Sessions that reset") if row[0] == 1] == [
        "ADD-PATH",
        "ADD-PATH, over IPv6",
    ]
