"""What can fail, and the design once it has."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from ipaddress import ip_network
from typing import Literal, get_args

from orr_automation._model import roles
from orr_automation._model.errors import InputError, Problem
from orr_automation._model.intent import Intent
from orr_automation._model.values import FAMILIES, family_of
from orr_automation._model.wording import listing
from orr_automation._reference.design import Design
from orr_automation._reference.next_hops import subnet_of
from orr_automation._reference.sessions import without_sessions

Sweep = Literal["links", "routers", "roots", "sessions"]
SWEEPS: tuple[Sweep, ...] = get_args(Sweep)
DEFAULT_SWEEPS: tuple[Sweep, ...] = ("links", "routers", "roots")
MAX_METRIC = 0xFFFFFF


@dataclass(frozen=True)
class Failure:
    """All that goes wrong at once. Links are indexes into the intent's."""

    names: tuple[str, ...] = ()
    routers: frozenset[str] = frozenset()
    links: frozenset[int] = frozenset()
    metrics: tuple[tuple[int, str, int], ...] = ()
    """A link, the end that the metric is from, and the metric."""
    sessions: frozenset[tuple[str, str]] = frozenset()
    """Pairs of routers, each in order."""

    def __str__(self) -> str:
        return " + ".join(self.names)

    def __or__(self, other: "Failure") -> "Failure":
        return Failure(
            self.names + other.names,
            self.routers | other.routers,
            self.links | other.links,
            self.metrics + other.metrics,
            self.sessions | other.sessions,
        )

    def applied_to(self, design: Design) -> Design:
        """The speakers stay as deployed, so a ranking that is fixed in config stays too."""
        intent = design.intent
        links = list(intent.igp.links)
        for index, start, metric in self.metrics:
            link = links[index]
            update = {"reverse_metric": link.reverse_metric or link.metric}
            update["metric" if start == link.a else "reverse_metric"] = metric
            links[index] = link.model_copy(update=update)
        left = tuple(link for index, link in enumerate(links) if index not in self.links)
        # The links' levels can be all that says IS-IS, and the last such link may be gone.
        protocol = "isis" if intent.igp.is_isis else intent.igp.protocol
        igp = intent.igp.model_copy(update={"links": left, "protocol": protocol})
        failed = Design(intent.model_copy(update={"igp": igp}), design.speakers)
        failed = _without_subnets(failed, _subnets(intent, self.links))
        return without_sessions(failed, self.sessions) if self.sessions else failed


def _subnets(intent: Intent, links: Collection[int]) -> set[str]:
    """Those that only the two ends of these links are on. Parallel links take theirs in order."""
    found: set[str] = set()
    for index in links:
        ends = intent.igp.links[index].a, intent.igp.links[index].b
        first, second = (set(map(subnet_of, intent.routers[name].addresses)) for name in ends)
        if not (common := first & second):
            continue
        others = (router for name, router in intent.routers.items() if name not in ends)
        common -= {subnet_of(each) for router in others for each in router.addresses}
        parallel = _between(intent, ends)
        for family in FAMILIES:
            nets = sorted((each for each in common if family_of(each) == family), key=ip_network)
            if set(parallel) <= set(links):
                found.update(nets)
            elif len(nets) == len(parallel):
                found.add(nets[parallel.index(index)])
    return found


def _without_subnets(design: Design, subnets: set[str]) -> Design:
    """Their addresses and IGP prefixes go, and with them the sessions on those addresses."""
    if not subnets:
        return design
    intent, lost = design.intent, set[str]()
    routers = dict(intent.routers)
    for name, router in intent.routers.items():
        if gone := [each for each in router.addresses if subnet_of(each) in subnets]:
            lost |= {each.partition("/")[0] for each in gone}
            kept = tuple(each for each in router.addresses if each not in gone)
            routers[name] = router.model_copy(update={"addresses": kept})
    prefixes = tuple(each for each in intent.igp.prefixes if each.prefix not in subnets)
    igp = intent.igp.model_copy(update={"prefixes": prefixes})
    speakers = {
        name: replace(each, neighbors=tuple(n for n in each.neighbors if n.address not in lost))
        for name, each in design.speakers.items()
    }
    return Design(intent.model_copy(update={"routers": routers, "igp": igp}), speakers)


def named_sessions(design: Design, pairs: Collection[tuple[str, str]]) -> Failure:
    """A pair of routers stands for all the sessions between them."""
    problems, peering = (
        list(_problems(design.intent, (), [n for p in pairs for n in p], {})),
        _peering(design),
    )
    for a, b in () if problems else pairs:
        if (min(a, b), max(a, b)) not in peering:
            others = sorted({name for pair in peering if a in pair for name in pair} - {a})
            hint = f"{a} peers with {listing(others, 10) or 'no router'}"
            problems.append(Problem(f"the intent has no session between {a} and {b}", hint=hint))
    if problems:
        raise InputError(dict.fromkeys(problems))
    names = dict.fromkeys(f"session {a},{b}" for a, b in pairs)
    return Failure(tuple(names), sessions=frozenset((min(pair), max(pair)) for pair in pairs))


def _peering(design: Design) -> set[tuple[str, str]]:
    names = roles.names_by_address(design.intent)
    return {
        (min(name, other), max(name, other))
        for name, speaker in design.speakers.items()
        for end in speaker.neighbors
        if (other := names.get(end.address))
    }


def named(
    intent: Intent,
    links: Collection[tuple[str, str]],
    routers: Collection[str],
    metrics: Mapping[tuple[str, str], int],
) -> Failure:
    """A pair of routers stands for all the links between them."""
    if problems := list(_problems(intent, links, routers, metrics)):
        raise InputError(dict.fromkeys(problems))
    names = [
        *(f"link {a},{b}" for a, b in links),
        *(f"router {name}" for name in routers),
        *(f"metric {metric} from {a} to {b}" for (a, b), metric in metrics.items()),
    ]
    return Failure(
        tuple(dict.fromkeys(names)),
        frozenset(routers),
        frozenset(index for pair in links for index in _between(intent, pair)),
        tuple((i, pair[0], m) for pair, m in metrics.items() for i in _between(intent, pair)),
    )


def swept(design: Design, kinds: Collection[str], besides: Failure) -> list[Failure]:
    """Each single failure of these kinds, on top of `besides`."""
    if unknown := sorted(set(kinds) - set(SWEEPS)):
        hint = f"the kinds are {listing(SWEEPS)}"
        raise InputError(Problem(f"cannot sweep {listing(unknown)}", hint=hint))
    singles = [*_single_links(design.intent)] if "links" in kinds else []
    rooted = roots(design)
    singles += [
        Failure((f"{'root' if name in rooted else 'router'} {name}",), frozenset([name]))
        for name in design.intent.routers
        if "routers" in kinds or ("roots" in kinds and name in rooted)
    ]
    for a, b in sorted(_peering(design) - besides.sessions) if "sessions" in kinds else ():
        singles.append(Failure((f"session {a},{b}",), sessions=frozenset([(a, b)])))
    return [
        besides | each
        for each in singles
        if not (each.links & besides.links or each.routers & besides.routers)
    ]


def _single_links(intent: Intent) -> Iterator[Failure]:
    ends = [frozenset((link.a, link.b)) for link in intent.igp.links]
    parallel, seen = Counter(ends), Counter[frozenset[str]]()
    for index, (link, pair) in enumerate(zip(intent.igp.links, ends, strict=True)):
        seen[pair] += 1
        which = f" ({seen[pair]} of {parallel[pair]})" if parallel[pair] > 1 else ""
        yield Failure((f"link {link.a},{link.b}{which}",), links=frozenset([index]))


def roots(design: Design) -> set[str]:
    """The primary and backup roots that some session uses."""
    names = roles.names_by_address(design.intent)
    views = (end.view for speaker in design.speakers.values() for end in speaker.neighbors)
    return {names[root] for view in views if view.by == "root" for root in view.roots}


def _between(intent: Intent, pair: tuple[str, str]) -> list[int]:
    return [i for i, link in enumerate(intent.igp.links) if {link.a, link.b} == set(pair)]


def _problems(
    intent: Intent,
    links: Collection[tuple[str, str]],
    routers: Collection[str],
    metrics: Mapping[tuple[str, str], int],
) -> Iterator[Problem]:
    pairs = [*links, *metrics]
    for name in (*routers, *(end for pair in pairs for end in pair)):
        if name not in intent.routers:
            known = get_close_matches(name, intent.routers) or intent.routers
            yield Problem(f"the intent has no router {name!r}", hint=f"it has {listing(known)}")
    for a, b in pairs:
        if {a, b} <= intent.routers.keys() and not _between(intent, (a, b)):
            ends = ({link.a, link.b} for link in intent.igp.links)
            others = sorted({other for pair in ends if a in pair for other in pair} - {a})
            hint = f"{a} has links to {listing(others, 10) or 'no router'}"
            yield Problem(f"the intent has no link between {a} and {b}", hint=hint)
    for metric in metrics.values():
        if not 1 <= metric <= MAX_METRIC:
            yield Problem(f"metric {metric} is outside 1 to {MAX_METRIC}")
