"""Split a table by what the sessions treat differently: family and ADD-PATH prefix lists."""

from collections import defaultdict

import numpy as np

from orr_automation._analysis.prediction.kinds import Kinds
from orr_automation._analysis.prediction.numbering import Indexes, distinct, occurring
from orr_automation._analysis.prediction.supported import ends_of
from orr_automation._model.values import Family
from orr_automation._reference.design import Design
from orr_automation._reference.tables import TABLES


def split_table(design: Design, kinds: Kinds) -> list[tuple[Family, Indexes]]:
    lists = {end.send_prefixes for end in ends_of(design.speakers.values())}
    listed_in: dict[str, tuple[int, ...]] = defaultdict(tuple)
    for number, prefixes in enumerate(sorted(lists)):
        for prefix in prefixes:
            listed_in[prefix] += (number,)
    scope = kinds.tables.astype(np.intp)
    if listed_in:
        scope += len(TABLES) * distinct(map(listed_in.get, kinds.table.prefixes))[0]
    used = occurring(scope).tolist()
    return [(TABLES[each % len(TABLES)], np.flatnonzero(scope == each)) for each in used]
