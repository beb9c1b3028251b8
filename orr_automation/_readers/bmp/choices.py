"""Of a BMP feed's tables, those that show what a router chose."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from orr_automation._model.monitored import Choices, Chosen
from orr_automation._readers.bmp.feed import Feed


def choices_in(feed: Feed, names: Mapping[str, str]) -> Iterator[Choices]:
    """A feed that has ended shows nothing of the present."""
    for address, router in feed.routers.items():
        for rib, table in () if router.ended else router.ribs.items():
            if rib.side == "loc" or (rib.side == "out" and rib.after_policy and rib.peer):
                paths = defaultdict(set)
                for (nlri, _), path in table.items():
                    paths[str(nlri)].add(Chosen(path.next_hop, path.originator_id))
                yield Choices(names[address], rib.peer if rib.side == "out" else None, paths)
