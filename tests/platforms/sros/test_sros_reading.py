"""SR OS output: real captures, and synthetic packets for what they lack."""

import json

import pytest

from orr_automation._model.discovered import Advertised, IgpNode
from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.sros import PLATFORM, config, state
from orr_automation._platforms.sros.link_state import from_json
from tests.platforms.test_link_state import without_prefixes
from tests.support import shared


def capture(name):
    return shared(f"data/captures/sros/{name}").read_text()


def test_real_sessions():
    bgp = from_json(json.loads(capture("rr_bgp_neighbor.json")))
    sessions = state.sessions(bgp, config.parse(capture("rr_config_mdcli.txt")))
    assert [(s.address, s.asn, s.router_id, s.established, s.sends_add_path) for s in sessions] == [
        ("10.0.0.1", 65001, "2.2.2.2", True, False),
        ("10.0.1.1", 65001, "3.3.3.3", True, False),
    ]


def test_real_paths_and_advertised_routes():
    rib = from_json(json.loads(capture("rr_bgp_rib.json")))
    sent = [(address, path.prefix, path.next_hop) for address, path in state.advertised(rib)]
    assert len(sent) == 6
    assert ("10.0.0.1", "3.3.3.3/32", "10.0.0.0") in sent
    paths = state.paths(rib, rib.find("attr-sets"), (), {prefix for _, prefix, _ in sent})
    assert [(p.prefix, p.next_hop, p.neighbor, p.external, p.best, p.as_path) for p in paths] == [
        ("1.1.1.1/32", None, None, True, True, ""),
        ("2.2.2.2/32", "10.0.0.1", "10.0.0.1", False, True, ""),
        ("3.3.3.3/32", "10.0.1.1", "10.0.1.1", False, True, ""),
    ]


def test_the_real_isis_database():
    text = (
        f'[/]\nA:admin@r1# info json /state router "Base" isis *\n{capture("isis_state.json")}[/]'
    )
    (database,) = PLATFORM.read_link_state(text)
    one, three = "0100.1000.0001", "0100.1000.0003"
    assert (database.protocol, database.instance, database.not_understood) == ("isis", "0", ())
    assert without_prefixes(database) == (  # both are called SRSIM
        IgpNode(one, "0", ((three, 10),), False, None, "1.1.1.1", ("1.1.1.1",)),
        IgpNode(three, "0", ((one, 10),), False, None, "3.3.3.3", ("3.3.3.3",)),
    )
    with pytest.raises(UncheckedError, match="cut off"):
        PLATFORM.read_link_state(text[:9000])


def lsp(lsp_id, tlvs, flags="03", level=2, lifetime=900):
    """Synthetic, after ISO 10589 clause 9.9."""
    body = "".join(f"{kind:02x}{len(bytes.fromhex(value)):02x}{value}" for kind, value in tlvs)
    packet = (
        f"831b010014010003{27 + len(bytes.fromhex(body)):04x}04b0{lsp_id}000000010000{flags}{body}"
    )
    return {"level-number": str(level), "lifetime-remain": lifetime, "value": f"0x{packet}"}


def isis(*entries):
    text = json.dumps({"nokia-state:isis": [{"isis-instance": 0, "database": entries}]})
    return PLATFORM.read_link_state(text)[0]


A, B = "00000000000a", "00000000000b"
FIRST = [
    (1, "03 490001"),
    (2, f"00 3f808080 {B}01"),
    (22, f"{B}01 0003e8 06 0604 0a010001 {B}00 ffffff 00"),
    (135, "00000000 60 0a000001 03 040100  0000000a 20 0a000101  00000000 18 0a0100"),
    (236, "00000000 00 80 20010db8000000000000000000000001"),
]


def test_isis_with_a_lan_fragments_levels_and_both_kinds_of_metric():
    database = isis(
        lsp(f"{A}0001", [(22, f"{B}00 000014 00")]),
        lsp(f"{A}0000", FIRST),
        lsp(f"{A}0000", [(1, "05 4900010002")], level=1),
        lsp(f"{B}0000", [(2, f"00 0a808080 {B}01"), (128, "00808080 0a000002 ffffffff")], "07"),
        lsp(f"{B}0100", [(22, f"{A}00 000000 00 {B}00 000000 00")]),
        lsp("00000000000c0000", [], lifetime=0),
    )
    a, b = "0000.0000.000a", "0000.0000.000b"
    assert [(each.prefix, each.metric) for each in database.nodes[0].prefixes] == [
        *(("10.0.0.1/32", 0), ("10.0.1.1/32", 10), ("10.1.0.0/24", 0), ("2001:db8::1/128", 0))
    ]
    assert without_prefixes(database) == (
        IgpNode(a, "0", ((f"{b}.01", 1000), (b, 20)), loopbacks=("10.0.0.1", "2001:db8::1")),
        IgpNode(a, "49.0001.0002"),
        IgpNode(b, "0", ((f"{b}.01", 10),), loopbacks=("10.0.0.2",), overload=True),
        IgpNode(f"{b}.01", "0", ((a, 0), (b, 0)), pseudonode=True),
    )


def test_an_lsp_that_ends_early_is_an_error():
    whole = lsp(f"{A}0000", FIRST)
    digits = whole["value"].replace(" ", "")
    for end in range(3, len(digits)):
        with pytest.raises(UncheckedError):
            isis(whole | {"value": digits[:end]})


def test_ospf_with_a_lan():
    """Synthetic, after RFC 2328 appendix A.4."""

    def lsa(kind, ls_id, body):
        own = bytes(map(int, ls_id.split("."))).hex()
        packet = (
            f"000522{kind:02x}{own}0a000001800000010000{20 + len(bytes.fromhex(body)):04x}{body}"
        )
        return {"ls-type": kind, "ls-id": ls_id, "age": 5, "advertisement": f"0x{packet}"}

    links = "0a010001 0a010001 02 01 000a 08000001  0a000001 ffffffff 03 00 0000"
    entries = [
        lsa(1, "10.0.0.1", f"0100 0002 {links}"),
        lsa(2, "10.1.0.1", "ffffff00 0a000001 0a000002"),
        lsa(3, "10.9.0.0", "ffffff00 00000001"),
    ]
    area = {"area-id": "0.0.0.7", "linkstate-database": entries}
    external = lsa(5, "192.0.2.0", "fffffffc 80000014 00000000 00000000")
    ospf = {"ospf-instance": 1, "area": [area], "as-linkstate-database": [external]}
    text = json.dumps({"nokia-state:ospf": [ospf]})
    (database,) = PLATFORM.read_link_state(text)
    assert (database.protocol, database.instance) == ("ospf", "1")
    assert database.nodes[0].prefixes == (
        *(Advertised("10.0.0.1/32"), Advertised("10.1.0.0/24", 10)),
        Advertised("192.0.2.0/30", 20, "2"),
    )
    assert without_prefixes(database) == (
        IgpNode(
            "10.0.0.1", "7", (("lan-10.1.0.1", 10),), router_id="10.0.0.1", loopbacks=("10.0.0.1",)
        ),
        IgpNode("lan-10.1.0.1", "7", (("10.0.0.1", 0), ("10.0.0.2", 0)), pseudonode=True),
    )


def test_other_output_is_no_database():
    assert PLATFORM.read_link_state(capture("rr_bgp_rib.json")) == ()
