"""What the arrays can do. A field that is not listed here must have its default value."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from operator import attrgetter
from typing import Any, get_args

from orr_automation._model.igp import Igp, IgpPrefix, Link, Summary
from orr_automation._model.policy import Match, Policy, Rewrite, Term
from orr_automation._model.settings import Decision, Multipath
from orr_automation._model.speaker import Behaviour, Neighbor, Preference, Speaker, View
from orr_automation._model.values import Family, rib_of
from orr_automation._reference.design import Design

IN_ARRAYS: dict[type, str] = {
    Speaker: """router_id asn neighbors loopback6 confederation cluster_id prefer_external view
        confederation_first import_filter angle_community angles policies originates decision
        multipath client_to_client rewrites_reflected vrfs tunnels installs listen loopback
        behaviour name description rival_reflectors circle peers confederation_peers""",
    Neighbor: """address asn role family view send send_prefixes receive preference deny
        filter_first keeps_angles next_hop import_policy export_policy default_originate weight
        send_communities aigp cluster_id local_address declines_add_path password dynamic rendered
        name group best_external""",
    Behaviour: """order local_weight prefers_local sends_communities sends_aigp rewrites_reflected
        ebgp_multipath multipath_same_as_path ebgp_multipath_same_as_path multipath_any_as
        drops_as_sets reflects_zero_med transparent_server vpn_distance external_2_distance
        sends_unresolved""",
    Decision: """always_compare_med missing_med_worst missing_med_skips deterministic_med
        oldest_external aigp ignore order""",
    Multipath: "ibgp ebgp relax",
    View: "by roots fallback tolerance angle gateways ranking",
    Preference: "local_pref by_next_hop otherwise",
    Policy: "terms otherwise",
    Term: "name match set call then",
    Match: """prefixes next_hops communities as_path protocols families local_pref med policy
        all_of any_of none_of""",
    Rewrite: "local_pref med weight origin remove_communities add_communities next_hop",
    Igp: "links prefixes protocol instance summaries leak reflector_view",
    Link: "a b metric reverse_metric area level",
    Summary: "at area prefix metric",
    IgpPrefix: "at prefix metric area external",
}
BY_REFERENCE: dict[type, str] = {Neighbor: "diverse_path"}
"""These treat the prefixes of a class alike, so the reference solves each class once."""
ROUTE_COLUMNS = ("communities", "next_hop", "route_targets", "source", "aigp", "weight", "zero_med")
"""The optional columns that classes tell apart."""


class BeyondArraysError(Exception):
    """The design has a feature that only the reference models."""


def unsupported(design: Design, family: Family) -> set[tuple[type, str]]:
    """The fields in use that the arrays cannot do."""
    speakers = design.speakers.values()
    carrying = {each for each in get_args(Family) if rib_of(each) == family}
    ends = [end for end in ends_of(speakers) if end.family in carrying]
    terms = [term for policy in policies_of(design) for term in policy.terms]
    igp = design.intent.igp
    objects: dict[type, Iterable[Any]] = {
        Speaker: speakers,
        Neighbor: ends,
        Behaviour: (each.behaviour for each in speakers),
        Decision: (each.decision for each in speakers),
        Multipath: (setting for each in speakers for setting in each.multipath.values()),
        View: (each.view for found in (speakers, ends) for each in found),
        Preference: (end.preference for end in ends if end.preference),
        Policy: policies_of(design),
        Term: terms,
        Match: (part for term in terms for part in term.match.parts()),
        Rewrite: (term.set for term in terms),
        Igp: [igp],
        Link: igp.links,
        Summary: igp.summaries,
        IgpPrefix: igp.prefixes,
    }
    return {(kind, name) for kind, found in objects.items() for name in _in_use(kind, found)}


def is_unknown(kind: type, name: str) -> bool:
    """Nothing says what it can see of a route, so no two prefixes are surely alike."""
    return name not in BY_REFERENCE.get(kind, "").split()


def ends_of(speakers: Iterable[Speaker]) -> list[Neighbor]:
    return [end for each in speakers for end in (*each.neighbors, *each.listen)]


def policies_of(design: Design) -> list[Policy]:
    found = (policy for each in design.speakers.values() for policy in each.policies.values())
    return list({id(policy): policy for policy in found}.values())


def _in_use(kind: type, objects: Iterable[Any]) -> Iterator[str]:
    if unlisted := _unlisted(kind):
        objects = list(objects)
    for name, (get, default) in unlisted.items():
        if any(value != default and (value or default) for value in map(get, objects)):
            yield name


@cache
def _unlisted(kind: type[Any]) -> dict[str, tuple[Callable[[Any], Any], Any]]:
    """Each with its default."""
    if not is_dataclass(kind):
        found = kind.model_fields.items()
        defaults = {name: each.get_default(call_default_factory=True) for name, each in found}
    else:
        defaults = {
            each.name: each.default_factory() if callable(each.default_factory) else each.default
            for each in fields(kind)
        }
    listed = IN_ARRAYS[kind].split()
    return {name: (attrgetter(name), each) for name, each in defaults.items() if name not in listed}
