"""VPN routes per VRF."""

import numpy as np
import polars as pl

from benchmarks.case import Case
from benchmarks.workloads import MILLION, SEED, Data, _network, written

PES, REFLECTORS, VPNS = 1000, 2, 100


@written
def vpns(paths: int = MILLION) -> tuple[Data, pl.LazyFrame]:
    """Each PE has two VRFs. A few VPNs are large, and every other one shares one distinguisher.

    Each prefix is at a site with two PEs, and every VPN counts its prefixes from 10.0.0.0. A fifth
    of the sites use their second PE only as a backup.
    """
    rng = np.random.default_rng(SEED)
    intent, _ = _network(rng, PES + REFLECTORS, reflectors=REFLECTORS, gateways=0, groups=0)
    pes = intent["clusters"]["c0"]["clients"]
    share = 1 / np.arange(1, VPNS + 1)
    joined = np.array([rng.choice(VPNS, 2, replace=False, p=share / share.sum()) for _ in pes])
    frames = []
    for vpn in range(VPNS):
        members, target = np.flatnonzero((joined == vpn).any(axis=1)), f"64500:{vpn}"
        rds = [target if vpn % 2 else f"{65000 + vpn}:{pe}" for pe in members]
        for pe, rd in zip(members, rds, strict=True):
            vrfs = intent["routers"][pes[pe]].setdefault("vrfs", {})
            vrfs[f"vpn{vpn}"] = {"rd": rd, "import": [target], "export": [target]}
        if not len(members):
            continue
        number = np.repeat(np.arange(paths // 2 * len(members) // joined.size), 2)
        site, second = number % len(members), np.arange(len(number)) % 2
        at = (site + second) % len(members)
        frames.append(
            pl.DataFrame(
                {
                    "number": number,
                    "at": pl.Series([pes[pe] for pe in members]).gather(at),
                    "as_path": 4_200_000_000 + site,
                    "local_pref": np.where(second & (site % 5 == 0), 90, 100),
                    "rd": pl.Series(rds).gather(at),
                    "route_targets": target,
                }
            )
        )
    n = pl.col("number")
    prefix = pl.format("10.{}.{}.{}/28", n // 4096, n // 16 % 256, n % 16 * 16)
    routes = pl.concat(frames).lazy().with_columns(prefix=prefix).drop("number")
    return intent | {"families": ["vpnv4"]}, routes


CASES = {
    "vpn": Case(
        "`check`, 1,000 PEs, 2,000 VRFs and 1 million VPN paths",
        lambda folder: vpns(folder).command("check"),
        15,
        2048,
    )
}
