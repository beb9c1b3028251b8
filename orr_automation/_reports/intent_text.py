"""An imported intent as YAML for people to keep."""

from collections.abc import Iterable, Iterator, Mapping

from orr_automation._model.findings import Finding
from orr_automation._readers.editing import block
from orr_automation._reports.formats import printable

_COMMENTS = {
    "clusters": "Each reflector peers with its cluster's clients and other reflectors.",
    "groups": "Clients that their reflectors treat alike. All others get the reflector's own best.",
    "sessions": "The pairs whose sessions do not follow from the clusters and the full mesh.",
    "policies": "Those that several routers have alike. The others are under their router.",
    "unmodelled": "Each withholds the verdict on the exits it could move. Add `waived: <reason>`.",
    "confederation": "`asn` above is the confederation identifier.",
    "exchanges": "Route servers and their members.",
    "routers": "orr manages the routers that have a platform. `bgp: false` ones run only the IGP.",
    "igp": "A LAN is a link between each pair of routers on it; parallel links are the cheapest.",
}


def intent_text(data: Mapping[str, object], findings: Iterable[Finding]) -> str:
    return "".join(f"{line}\n" for line in _lines(data, findings))


def _lines(data: Mapping[str, object], findings: Iterable[Finding]) -> Iterator[str]:
    yield "# Imported by orr."
    for key, value in data.items():
        if key in _COMMENTS:
            yield from ("", f"# {_COMMENTS[key]}")
        yield from block({key: value})
    for finding in (each for each in findings if not each.code.startswith("not-")):
        yield ""
        for line in (finding.message, *(f"  {detail}" for detail in finding.details)):
            yield from (f"# {part}" for part in printable(line).splitlines())
