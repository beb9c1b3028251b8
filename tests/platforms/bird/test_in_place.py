"""Editing configs that people wrote."""

import subprocess

import pytest

from orr_automation._model.plan import as_json
from orr_automation._platforms.bird import PLATFORM
from orr_automation._platforms.bird.files import Files
from orr_automation._platforms.common.editing import NotWritableError
from tests.conformance.network import Network
from tests.platforms.bird.live import bird_program

PE1, PE2 = "10.0.0.4", "10.0.0.5"
EXPORT = "export where source = RTS_BGP;"
IMPORT = "import filter from_clients;"
NEW_PE2 = 'protocol bgp pe2 from CLIENTS { description "edge 2"; neighbor 10.0.0.5 as OUR_AS; }'
POLICY = {"clients": ["pe1"], "select": {"by": "policy", "gateways": ["gw2"]}}


class Edited(Network):
    """The conformance network, with some text of one router replaced before the import."""

    def __init__(self, folder, *replacements, router="rr1"):
        self.folder, self.router = folder, router
        self.replacements = zip(replacements[::2], replacements[1::2], strict=True)
        super().__init__("bird", folder)

    def load(self, _=None):
        for old, new in self.replacements:
            assert old in self.configs[self.router]
            self.configs[self.router] = self.configs[self.router].replace(old, new)
        (saved := self.folder / f"saved{len(list(self.folder.iterdir()))}").mkdir()
        for name, text in self.configs.items():
            (saved / f"{name}.conf").write_bytes(text.encode())
        super().load(saved)

    def files(self, router="rr1"):
        return Files.split(self.configs[router]).texts

    def push(self):
        """BIRD must take whatever is written."""
        revisions = super().push()
        for router in revisions:
            for path, text in self.files(router).items():
                (self.folder / path).write_bytes(text.encode())
            command = [bird_program(), "-p", "-c", self.folder / "bird.conf"]
            done = subprocess.run(command, capture_output=True, text=True)
            assert (done.returncode, done.stderr) == (0, "")
            assert revisions[router].after.unmodelled == revisions[router].before.unmodelled
        return revisions

    def rule(self, router, **keys):
        self.data["routers"][router].setdefault("neighbors", []).append(keys)


def test_the_edit_for_one_group(tmp_path):
    network = Edited(tmp_path)
    network.data["groups"] = {"east": network.group("pe1")}
    revision = network.push()["rr1"]
    diff = PLATFORM.commands(revision.old, revision.new)
    changed = [line for line in diff[2 : diff.index("--- orr-filters.conf")] if line[0] in "+-"]
    views = "{ if source = RTS_BGP then orr_view4%s(); accept; };"
    assert changed == [
        '+include "orr-filters.conf"; /* orr */',
        "+  ipv4 { import where orr_igp(); /* orr */ }; /* orr */",
        "+  orr_import();",
        f"-    {EXPORT}",
        "+    export where orr_export() && source = RTS_BGP;",
        "-  vpn4 mpls { table vpntab4; export all; };",
        "+  vpn4 mpls { table vpntab4; export where orr_export(); import where orr_import();"
        " /* orr */ };",
        "+ipv4 table orr_table4_east; /* orr */",
        "+protocol pipe orr_pipe4_east { table master4; peer table orr_table4_east; "
        f"export filter {views % '_east'} import filter {views % ''} }} /* orr */",
        "+  ipv4 { table orr_table4_east; /* orr */ igp table master4; /* orr */ }; /* orr */",
    ]
    assert (revision.resets, PLATFORM.needs_adoption(revision.old, revision.new)) == ({PE1}, True)

    network.load()
    assert (network.data["groups"]["east"]["clients"], network.plan()) == (["pe1"], {})
    network.data["groups"] = {"east": network.group("pe1", root="gw2")}
    revision = network.push()["rr1"]
    assert (revision.resets, PLATFORM.needs_adoption(revision.old, revision.new)) == (set(), False)


STYLES = {
    "inline filters": (IMPORT, "import filter {accept;};", EXPORT, "export filter { accept; };"),
    "one filter both ways": (EXPORT, "export filter from_clients;"),
    "where": (IMPORT, "import where net.len < 25 || bgp_local_pref = 7;"),
    "nothing imported": (IMPORT, "import none;"),
    "a bare channel": ("OUR_AS;  # moved", "OUR_AS; ipv4; # moved"),
    "a table of its own": ("OUR_AS;  # moved", "OUR_AS; ipv4 { table master4; }; # moved"),
    "a filter that sets LOCAL_PREF": (
        "  accept;",
        "  bgp_local_pref = 90; if true then accept; reject;",
    ),
    "a static IGP route": (
        "protocol device",
        "protocol static { ipv4 { import filter { igp_metric = 4; accept; }; };\n"
        "  route 10.9.0.0/16 via 10.1.0.2; }\nprotocol device",
    ),
    "a password by name": ('"s3cret-key"', "KEY", "log syslog all;", 'define KEY = "s3cret-key";'),
}


@pytest.mark.parametrize("style", STYLES)
def test_a_group_comes_and_goes_in_any_style(style, tmp_path):
    network = Edited(tmp_path, *STYLES[style])
    original = network.configs["rr1"]
    by_policy = style in ("where", "a filter that sets LOCAL_PREF")
    network.data["groups"] = {"east": POLICY if by_policy else network.group("pe1")}
    revision = network.push()["rr1"]
    assert (revision.resets, "s3cret" in as_json(revision.edit)) == ({PE1}, False)
    del network.data["groups"]
    network.push()
    assert network.configs["rr1"] == original


def test_a_policy_view_ranks_after_the_operators_filter_has_set_local_pref(tmp_path):
    network = Edited(tmp_path, *STYLES["a filter that sets LOCAL_PREF"])
    network.data["groups"] = {"east": POLICY}
    network.push()
    assert "90; if true then { /* orr */ orr_import(); accept; } reject;" in network.configs["rr1"]


@pytest.mark.parametrize(
    "keys",
    [
        {"add_path": "all"},
        {"next_hop": "always-self"},
        {"weight": 7},
        {"aigp": False},
        {"cluster_id": "10.9.9.9", "families": []},
        {"client": False, "families": []},
        {"import_policy": []},
        {"export_policy": ["from_clients"]},
        {"import_policy": ["LOW", "from_clients"], "export_policy": ["LOW"]},
    ],
    ids=lambda keys: "+".join(keys),
)
def test_a_setting_changes_one_session(keys, tmp_path):
    network = Edited(tmp_path)
    other, lines = network.toward(PE2), network.configs["rr1"].splitlines()
    network.data.setdefault("policies", {})["LOW"] = {"terms": [{"set": {"local_pref": 50}}]}
    network.rule("rr1", **{"to": ["pe1"], "families": ["ipv4"]} | keys)
    restarts = not keys.keys().isdisjoint(("add_path", "cluster_id", "client"))
    assert network.push()["rr1"].resets == ({PE1} if restarts else set())
    assert network.toward(PE2) == other
    assert set(lines) <= set(network.files()["bird.conf"].splitlines())


def test_a_setting_and_a_group_come_and_go_apart(tmp_path):
    network = Edited(tmp_path)
    network.rule("rr1", to=["pe1"], families=["ipv4"], import_policy=[], add_path="all")
    network.push()
    with_the_setting = network.configs["rr1"]
    network.data["groups"] = {"east": network.group("pe1")}
    network.push()
    del network.data["groups"]
    network.push()
    assert network.configs["rr1"] == with_the_setting


def test_the_routers_own_switches(tmp_path):
    network = Edited(tmp_path)
    original = network.configs["gw1"]
    imported = dict(network.data["routers"]["gw1"])
    decision = {"always_compare_med": True, "missing_med_worst": True}
    network.data["routers"]["gw1"] |= {"prefer_external": True, "decision": decision}
    assert network.push()["gw1"].resets == {"10.0.0.1", "192.0.2.1"}
    network.data["routers"]["gw1"] = imported
    network.push()
    assert network.configs["gw1"] == original


def test_a_changed_policy_replaces_the_filter_unless_that_would_lose_a_statement(tmp_path):
    def changed(network):
        network.data["routers"]["pe1"]["policies"]["from_reflector"]["otherwise"] = "reject"
        return network.push()["pe1"].after.speaker.policies["from_reflector"].otherwise

    assert changed(Edited(tmp_path)) == "reject"
    odd = Edited(tmp_path, "  accept;", "  bgp_path.prepend(1); accept;", router="pe1")
    with pytest.raises(NotWritableError, match="from_reflector does more than orr can tell"):
        changed(odd)


@pytest.mark.parametrize("password", ["", ' password "its-own";'])
def test_a_client_leaves_and_comes_back(password, tmp_path):
    network = Edited(tmp_path, '"edge 2";', f'"edge 2";{password}')
    network.data["sessions"] = [{"a": "rr1", "b": "pe2", "families": []}]
    assert network.push()["rr1"].resets == {PE2}
    assert ("protocol bgp pe2" in network.configs["rr1"]) == bool(password)
    del network.data["sessions"]
    network.push()
    assert network.toward(PE2).password
    assert network.configs["pe2"] == (network.source / "pe2.conf").read_text()
    assert ("orr_peer4_pe2 from CLIENTS" in network.configs["rr1"]) != bool(password)


def test_a_client_that_is_added_by_hand_must_be_ranked_too(tmp_path):
    network = Edited(tmp_path)
    network.data["groups"] = {"east": network.group("pe1")}
    network.push()
    own = NEW_PE2.replace("; }", "; ipv4 { import all; }; }")
    edited = network.configs["rr1"].replace(NEW_PE2, own).replace("0.0.0.3;", "0.0.0.2;")
    assert [each.text for each in PLATFORM.read_config(edited).unmodelled] == [
        "orr-filters.conf is not as orr wrote it",
        "protocol pe2: its import does not call orr_import()",
    ]


RANGE = "protocol bgp edge from CLIENTS { neighbor range 10.0.0.5/32 as OUR_AS; }"


@pytest.mark.parametrize(
    ("edits", "group", "why"),
    [
        ((NEW_PE2, RANGE), {"clients": ["pe2"], "select": {"by": "client"}}, "neighbor range"),
        (STYLES["one filter both ways"], POLICY, "serves both import and export"),
        (("return net.len > 24;", "bgp_local_pref = 9; accept;"), POLICY, "accepts routes"),
        (("  vpn4 mpls", "  ipv4 multicast;\n  vpn4 mpls"), POLICY, "multicast routes"),
        (("protocol kernel {", "protocol kernel { merge paths;"), POLICY, "merge paths"),
    ],
    ids=range(5),
)
def test_what_would_not_work_is_refused(edits, group, why, tmp_path):
    network = Edited(tmp_path, *edits)
    network.data["groups"] = {"east": group}
    with pytest.raises(NotWritableError, match=why):
        network.plan()


def test_a_range_changes_for_all_its_neighbours(tmp_path):
    network = Edited(tmp_path, NEW_PE2, RANGE)
    network.data["groups"] = {
        "east": network.group("pe1"),
        "many": {"clients": ["pe2"], "add_path": "all"},
    }
    assert network.push()["rr1"].resets == {PE1, PE2}


def test_a_router_without_bgp_gets_orrs_own_file(tmp_path):
    network = Edited(tmp_path)
    del network.data["routers"]["p1"]["bgp"]
    next(iter(network.data["clusters"].values()))["clients"].append("p1")
    revision = network.push()["p1"]
    assert list(network.files("p1")) == ["bird.conf", "orr.conf"]
    assert PLATFORM.needs_adoption(revision.old, revision.new)
    assert [end.family for end in revision.after.speaker.neighbors] == ["ipv4", "vpnv4"]
