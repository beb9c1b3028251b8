"""Of a BMP feed's tables, those that best tell what the gateways hear."""

from collections.abc import Callable, Iterator
from functools import cache

from orr_automation._model.intent import Intent
from orr_automation._model.routes import Nlri
from orr_automation._model.values import Family
from orr_automation._model.wording import counted, listing
from orr_automation._readers.bmp.feed import Feed, Monitored, Reported, Rib
from orr_automation._readers.routes.dump import Attributes, Dump, Sender, dump_of
from orr_automation._readers.routes.entries import Entries
from orr_automation._readers.scalars import Names


def router_names(feed: Feed, intent: Intent) -> dict[str, str]:
    """A feed often comes from a management address, so a router's other names count too."""
    known, names = Entries(intent, None).by_id, Names(intent.routers)
    found = {}
    for address, router in feed.routers.items():
        hosts = (names.find(name) or names.find(name.partition(".")[0]) for name in router.aliases)
        named = filter(None, (*map(known.get, (address, *router.aliases)), *hosts))
        found[address] = next(named, address)
    return found


def dump_of_feed(feed: Feed, intent: Intent) -> Dump:
    notes = ["The BMP file breaks off; what followed is missing."] if feed.cut_short else []
    notes += [f"Left out: {counted(n, 'message')} {why}." for why, n in feed.skipped.items()]
    entries = Entries(intent, None)
    paths = (
        path
        for address, name in router_names(feed, intent).items()
        for path in _Tables(name, feed.routers[address], entries).paths(notes)
    )
    return dump_of(paths, notes)


class _Tables:
    def __init__(self, name: str, router: Monitored, entries: Entries) -> None:
        self.name, self.router, self.entries = name, router, entries
        self.families = {
            rib: {key[0].family for key in paths} for rib, paths in router.ribs.items()
        }
        self.external = {
            rib.peer
            for rib in router.ribs
            if entries.is_external(Sender(name, rib.peer, asn=router.asns.get(rib.peer)))
        }

    def paths(self, notes: list[str]) -> Iterator[tuple[Nlri, Sender, Attributes]]:
        router = self.router
        used = {rib: families for rib in router.ribs if (families := self._used(rib))}
        heard = [rib for rib in used if rib.side == "in" and rib.peer in self.external]
        # FRR writes an eBGP path as it would send it back: without LOCAL_PREF, and with its AS.
        preferences = (p.attributes.local_pref for rib in heard for p in router.ribs[rib].values())
        hidden = all(preference is None for preference in preferences)
        for rib, families in used.items():
            peer = rib.peer if rib.side == "in" else None
            about = (router.router_ids.get(peer), router.asns.get(peer)) if peer else (None, None)
            sender = Sender(self.name, peer, *about, before_policy=hidden or not rib.after_policy)

            @cache
            def told(path: Reported, sender: Sender = sender) -> tuple[Sender, Attributes]:
                sender = sender._replace(next_hop=path.next_hop, originator_id=path.originator_id)
                first, _, rest = path.attributes.as_path.partition(" ")
                if sender.peer in self.external and first in map(str, self.entries.own):
                    return sender, path.attributes._replace(as_path=rest)
                return sender, path.attributes

            for (nlri, _), path in router.ribs[rib].items():
                if nlri.family in families:
                    yield nlri, *told(path)
        notes += self._notes(list(used), heard, hidden)

    def _used(self, rib: Rib) -> set[Family]:
        """The families for which no other table says more."""
        families = self.families[rib]
        if rib.side == "in" and rib.peer not in self.external:
            # The intent's own import policy is applied to these, so it must not be there twice.
            before = self.families.get(rib._replace(after_policy=False), set())
            return families - before if rib.after_policy else families
        if rib.side == "in":
            if rib.after_policy:
                return families
            # A peer with nothing after policy may have had all of it rejected.
            return families - self._of(
                lambda r: r.side == "in" and r.after_policy and r.peer in self.external
            )
        if rib.peer in self.external or not rib.after_policy:
            return set()
        return families - self._of(
            lambda other: other.side in ("in", "loc") and other.side != rib.side
        )

    def _of(self, wanted: Callable[[Rib], bool]) -> set[Family]:
        return {family for rib, each in self.families.items() if wanted(rib) for family in each}

    def _notes(self, used: list[Rib], heard: list[Rib], hidden: bool) -> Iterator[str]:
        name, router, intent = self.name, self.router, self.entries.intent
        if early := sorted({str(rib.peer) for rib in heard if not rib.after_policy}):
            yield f"{name} reports the paths of {listing(early)} only before its import policy."
        elif heard and hidden:
            yield f"{name} reports no LOCAL_PREF on its eBGP paths, so one that it sets is missed."
        reporting = {rib.peer for rib, paths in router.ribs.items() if paths and rib.side == "in"}
        if peers := sorted(map(str, (reporting & self.external) - {rib.peer for rib in heard})):
            yield f"Left out: the paths of {listing(peers)}, as {name} reports none after policy."
        if any(rib.side != "in" for rib in used):
            yield f"{name} reports only the paths that it chose or sent, not all that it heard."
        late = sorted({rib.peer for rib in used if rib.peer and rib.peer not in router.up})
        if late and not router.dumped:
            yield (
                f"The log starts after {name}'s session with {listing(late)} came up; "
                "the paths from before are missing."
            )
        if router.ended:
            yield f"{name}'s feed has ended; its paths are those that it held then."
        senders = {self.entries.routers.get(rib.peer or "") for rib in used}
        silent = {self.entries.routers.get(peer or "") for peer in router.up} - senders
        gateways = sorted(each for each in silent if each and intent.routers[each].peers)
        if gateways and any(rib.side == "in" for rib in used):
            yield f"{name} reports no path from {listing(gateways)}, though the session is up."
