"""BMP (RFC 7854) as the collectors pmacct and GoBMP write it: one JSON message to a line."""

import json
from collections.abc import Collection, Iterator
from typing import Any

from orr_automation._readers import limits
from orr_automation._readers.bmp import gobmp, pmacct
from orr_automation._readers.bmp.feed import Feed
from orr_automation._readers.source import CutShortError, Source
from orr_automation._readers.text import numbered_lines


def read_feed(source: Source, own_asns: Collection[int], allow_truncated: bool = False) -> Feed:
    """What each router held after the last message."""
    feed = Feed(own_asns)
    for number, message in _messages(source, feed):
        try:
            (pmacct if "event_type" in message else gobmp).apply(message, feed)
        except (ValueError, KeyError, TypeError, AttributeError, IndexError) as error:
            cause = error.args[0] if isinstance(error, ValueError) else "a field has the wrong form"
            cause = f"it has no {error}" if isinstance(error, KeyError) else cause
            raise source.error(f"not a message of pmacct or GoBMP: {cause}", line=number) from error
        if number > limits.PATHS:
            raise source.error(f"more than {limits.PATHS:,} messages", line=number)
    if feed.cut_short or any(router.dumping for router in feed.routers.values()):
        if not allow_truncated:
            hint = "copy it once it is whole, or use what it holds with --allow-truncated"
            raise source.error("the BMP file breaks off", hint)
        feed.cut_short = True
    return feed


def _messages(source: Source, feed: Feed) -> Iterator[tuple[int, dict[str, Any]]]:
    try:
        for number, line, ended in numbered_lines(source):
            try:
                message = json.loads(line)
            except (ValueError, RecursionError):
                message = None
            if isinstance(message, dict):
                yield number, message
            elif ended:
                hint = "each line must be one whole message, as `jq -c` writes it"
                raise source.error("this line is not a JSON object", hint, number)
            else:
                feed.cut_short = True
    except CutShortError:
        feed.cut_short = True
