"""Drawing a sample from a table that fills little of the address space."""

from ipaddress import ip_address, ip_network

from orr_automation._model.snapshot import SessionState
from orr_automation._platforms.common.tables import sampled

TABLE = [ip_network(f"10.{n // 256}.{n % 256}.0/24") for n in range(600)]
SESSIONS = [SessionState(address="192.0.2.1", asn=64501, established=True, accepted=len(TABLE))]


def drawn(**lookups):
    asked = []

    def within(_, ranges):
        asked.append(ranges)
        return [str(p) for each in map(ip_network, ranges) for p in TABLE if p.subnet_of(each)]

    assert sampled(SESSIONS, 5, within, **lookups) == sorted(map(str, TABLE))
    return [len(ranges) for ranges in asked]


def test_empty_answers_widen_the_question():
    assert drawn()[:4] == [8, 16, 32, 32]


def test_longest_matches_lead_straight_to_the_routes():
    def matching(_, addresses):
        hits = (str(p) for a in map(ip_address, addresses) for p in TABLE[:1] if a in p)
        return [*hits, "0.0.0.0/0"]

    assert drawn(matching=matching) == [8]
