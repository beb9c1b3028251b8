"""Output that the live tests do not produce. All of it is synthetic, in FRR's formats."""

import json
import tempfile
from contextlib import contextmanager

import pytest

from orr_automation._model.errors import UncheckedError
from orr_automation._model.snapshot import HeldPath, SentPath
from orr_automation._platforms.frr import fib, state
from orr_automation._platforms.frr.collector import Collector
from orr_automation._platforms.frr.vtysh import Vtysh
from orr_automation._platforms.shell import Completed
from tests.support import PREFIX

PATH = {
    "aspath": {"string": "(65001 65002) 1.10 {7,8}"},
    "origin": "incomplete",
    "stale": True,
    "community": {"string": "64500:1 no-export"},
    "nexthops": [{"ip": "10.0.0.1", "accessible": False}],
    "peer": {"peerId": "10.0.0.2", "type": "confed-internal"},
}
ADVERTISED = """\
Status codes:  s suppressed, d damped, h history, * valid, > best, = multipath,
Originating default network ::/0

   Network          Next Hop            Metric LocPrf Weight Path
*>i2001:db8:1234:5678::/64
                    2001:db8::2
                                             0    100      0 64501 i
*> 2001:db8:f::/48  ::                            100      0 64501 i

Total number of prefixes 2
"""


def collected(table):
    class Canned:
        def answer(self, command):
            return table if "bgp ipv4" in command[-1] else "{}"

        def run(self, *command, check):
            return Completed(0, self.answer(command), "")

        @contextmanager
        def spooled(self, *command, longer):
            with tempfile.TemporaryFile() as file:
                file.write(self.answer(command).encode())
                file.seek(0)
                yield file

    return Collector(Vtysh(Canned(), "", "")).state(None, advertised=False)


def table_of(entry):
    return json.dumps({"defaultLocPrf": 150, "routes": {PREFIX: entry}})


@pytest.mark.parametrize("entry", [[{"prefix": PREFIX}, PATH], {"paths": [PATH]}])
def test_both_layouts_of_the_table(entry):
    assert collected(table_of(entry)).paths == (
        HeldPath(
            prefix=PREFIX,
            next_hop="10.0.0.1",
            neighbor="10.0.0.2",
            external=False,
            best=False,
            as_path="65546 {7,8}",
            local_pref=150,
            origin="incomplete",
            communities=("64500:1", "no-export"),
            valid=False,
            stale=True,
            multipath=False,
        ),
    )


@pytest.mark.parametrize(
    "text",
    [
        "",
        "% Unknown command",
        table_of({"paths": [PATH]})[:-2],
        '{"warning": "something new"}',
        table_of([{"network": PREFIX, "path": "64501", "valid": True}]),
        table_of({"paths": [PATH | {"peer": {"peerId": "10.0.0.2", "type": "new"}}]}),
    ],
)
def test_odd_output_is_unchecked(text):
    with pytest.raises(UncheckedError):
        collected(text)


def test_advertised_rows_may_wrap_but_not_go_missing():
    assert list(state.read_advertised(ADVERTISED, "2001:db8::1")) == [
        SentPath(prefix="2001:db8:1234:5678::/64", next_hop="2001:db8::2"),
        SentPath(prefix="2001:db8:f::/48", next_hop="2001:db8::1"),
    ]
    for damaged in (ADVERTISED.partition("Total")[0], ADVERTISED.replace("/48", "")):
        with pytest.raises(UncheckedError):
            list(state.read_advertised(damaged, "2001:db8::1"))


def test_advertised_rows_of_later_releases():
    named = " *>i 10.1.0.0/24      10.0.0.2(gw1)            0    100      0 i\n"
    other = " * i 10.1.0.0/24      10.0.0.3(gw2)            0    100      0 i\n"
    total = "\nTotal number of prefixes 1\n"
    sent = [SentPath(prefix="10.1.0.0/24", next_hop="10.0.0.2")]
    assert state.read_advertised(named + total, "10.0.0.1") == sent
    assert state.read_advertised(named + other + total, "10.0.0.1") is None


@pytest.mark.parametrize("size", [1, 7, 50, 400])
def test_a_table_may_be_cut_into_pieces_anywhere_after_its_heading(size):
    routes = {f"10.{n}.0.0/16": {"paths": [PATH] * n} for n in range(1, 4)}
    head, mark, rest = json.dumps({"routes": routes, "totalRoutes": 3}).partition('"routes": {')
    pieces = [head + mark, *(rest[i : i + size] for i in range(0, len(rest), size))]
    found = [(prefix, len(paths)) for prefix, _, paths in state.table_entries(pieces)]
    assert found == list(zip(routes, (1, 2, 3), strict=True))


ZEBRA = """\
Codes: K - kernel route, C - connected, S - static, R - RIP,
       > - selected route, * - FIB route, q - queued, r - rejected, b - backup

IPv4 unicast VRF default:
O   10.0.5.0/30 [110/20] is directly connected, eth0, weight 1, 00:00:13
C>* 10.0.5.0/30 is directly connected, eth0, 01w2d03h
S>* 11.0.3.0/24 [1/0] unreachable (blackhole), weight 1, 00:00:13
B>  11.0.4.0/24 [200/0] via 10.0.0.2 (recursive), weight 1, 2d03h04m
  *                       via 10.0.5.1, eth0, label 16, weight 1, 2d03h04m
                        via 10.0.0.3 (recursive), weight 1, 2d03h04m
  *                       via 10.0.7.1, eth1, weight 1, 2d03h04m
B>r 11.0.5.0/24 [20/0] via 10.0.5.1, eth0, weight 1, 00:00:09
"""


def test_only_what_the_kernel_took_is_installed():
    assert [tuple(each.model_dump().values()) for each in fib.read_table([ZEBRA.encode()])] == [
        ("10.0.5.0/30", "connected", "deliver", (), ()),
        ("11.0.3.0/24", "static", "drop", (), ()),
        (
            "11.0.4.0/24",
            "bgp",
            "tunnel",
            ("10.0.0.2", "10.0.0.3"),
            ("10.0.5.1%eth0", "10.0.7.1%eth1"),
        ),
    ]
    with pytest.raises(ValueError, match="Unknown"):
        fib.read_table([b"% Unknown command"])
