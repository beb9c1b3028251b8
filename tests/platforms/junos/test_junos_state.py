"""Paths in forms that the stand-in does not print. Synthetic, in the layout of captured XML."""

from xml.etree.ElementTree import fromstring

import pytest

from orr_automation._platforms.junos import state

REPLY = """<route-information><route-table><table-name>inet.0</table-name><rt>
<rt-destination>203.0.113.0/24</rt-destination><rt-entry><protocol-name>BGP</protocol-name>
<nh-type>Unusable</nh-type><rt-entry-state>Hidden {flags}</rt-entry-state><peer-as>64500</peer-as>
<task-name>{task}</task-name><as-path>AS path: 64501 I</as-path>
</rt-entry></rt></route-table></route-information>"""


@pytest.mark.parametrize(
    ("task", "flags", "neighbor", "external"),
    [
        ("BGP_64500.10.0.0.3+179", "Int Ext", "10.0.0.3", False),
        ("BGP_64501_64500.192.0.2.1", "Ext", "192.0.2.1", True),
        ("BGP_64500.2001:db8::3+50123", "Int Ext", "2001:db8::3", False),
    ],
)
def test_a_path_without_source_or_local_as(task, flags, neighbor, external):
    (path,) = state.paths(fromstring(REPLY.format(task=task, flags=flags)))
    assert (path.neighbor, path.external, path.valid) == (neighbor, external, False)


def test_a_session_that_is_internal_by_its_own_local_as():
    reply = REPLY.format(task="BGP_64500_64500.10.0.0.3", flags="Int Ext")
    (path,) = state.paths(fromstring(reply.replace("<peer-as>", "<local-as>1</local-as><peer-as>")))
    assert not path.external
