"""Reading an uncompressed MRT dump, beside pybgpkit-parser.

That is no dependency: `pip install --only-binary :all: pybgpkit-parser`.
"""

import struct
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import yaml

from benchmarks.case import Case, UnavailableError
from benchmarks.workloads import SEED, Workload, loopback

PREFIXES, PEERS, PER_ORIGIN = 500_000, 10, 5
_OURS = "import sys, orr_automation as o; o.load_routes(sys.argv[2], o.load_intent(sys.argv[1]))"
_THEIRS = "import sys, pybgpkit_parser as p; sum(1 for _ in p.Parser(url=sys.argv[1]))"


def _record(subtype: int, body: bytes) -> bytes:
    """TABLE_DUMP_V2, RFC 6396 section 4.3."""
    return struct.pack(">IHHI", 0, 13, subtype, len(body)) + body


def _entry(peer: int, as_path: list[int], med: int) -> bytes:
    data = bytes([0x40, 1, 1, 0, 0x40, 2, 2 + 4 * len(as_path), 2, len(as_path)])
    data += struct.pack(f">{len(as_path)}I", *as_path) + bytes([0x40, 3, 4, 192, 0, 2, peer + 1])
    data += bytes([0x80, 4, 4]) + med.to_bytes(4)
    return struct.pack(">HIH", peer, 0, len(data)) + data


def _dump(folder: Path) -> Workload:
    workload = Workload(folder / "mrt.yaml", folder / "table.mrt")
    if workload.routes.exists():
        return workload
    routers = {
        f"r{n}": {
            "loopback": loopback(n),
            "peers": [{"address": f"192.0.2.{n + 1}", "asn": 64501 + n}],
        }
        for n in range(PEERS)
    }
    links = [{"a": "r0", "b": name, "metric": 10} for name in list(routers)[1:]]
    intent = {"version": 1, "asn": 64500, "routers": routers, "igp": {"links": links}}
    workload.intent.write_text(yaml.safe_dump(intent))
    rng = np.random.default_rng(SEED)
    transit = rng.integers(1, 400, (PREFIXES // PER_ORIGIN, PEERS, 3)).tolist()
    origins = [
        b"".join(
            _entry(peer, [64501 + peer, *asns[: asns[0] % 4], 100_000 + origin], asns[1] % 3 * 10)
            for peer, asns in enumerate(paths)
        )
        for origin, paths in enumerate(transit)
    ]
    peers = (bytes([2, *[192, 0, 2, n + 1] * 2]) + (64501 + n).to_bytes(4) for n in range(PEERS))
    with workload.routes.open("wb") as file:
        file.write(
            _record(1, struct.pack(">4sHH", bytes([10, 9, 9, 9]), 0, PEERS) + b"".join(peers))
        )
        for number, origin in enumerate((rng.permutation(PREFIXES) % len(origins)).tolist()):
            prefix = (number + (11 << 16)).to_bytes(3)
            file.write(
                _record(2, struct.pack(">IB3sH", number, 24, prefix, PEERS) + origins[origin])
            )
    return workload


def _theirs(folder: Path) -> list[object]:
    if not find_spec("pybgpkit_parser"):
        raise UnavailableError("pybgpkit-parser is not installed")
    return ["-c", _THEIRS, _dump(folder).routes]


CASES = {
    "mrt": Case("Reading 5,000,000 paths of MRT", lambda folder: ["-c", _OURS, *_dump(folder)], 5),
    "bgpkit": Case("the same by pybgpkit-parser", _theirs, times=(None, "mrt")),
}
