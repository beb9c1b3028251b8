"""A whole dump, from the cache if it is there."""

from dataclasses import replace

from orr_automation._model.wording import counted
from orr_automation._readers.mrt import cache
from orr_automation._readers.mrt.parser import parse_dump
from orr_automation._readers.routes.dump import Dump
from orr_automation._readers.source import Source


def read_mrt(source: Source, allow_truncated: bool) -> Dump:
    version = cache.version_of(source.path)
    file = cache.cache_file(source.path)
    dump = cache.load(file) if file else None
    if dump is None:
        dump = parse_dump(source)
        # A dump that was still being written no longer has the content that it is named by.
        if file and version == cache.version_of(source.path):
            cache.save(dump, file)
    if dump.cut_short:
        held = f"breaks off after {counted(len(dump.paths['prefix']), 'path')}"
        if not allow_truncated:
            hint = "copy it again, or use what it holds with --allow-truncated"
            raise source.error(f"the MRT dump {held}", hint)
        note = f"The dump {held}; what followed is missing."
        dump = replace(dump, omissions=[note, *dump.omissions])
    if not len(dump.paths["prefix"]):
        hint = "orr reads table dumps (rib, bview), not files of updates"
        raise source.error(" ".join(("the MRT file holds no BGP table.", *dump.omissions)), hint)
    return dump
