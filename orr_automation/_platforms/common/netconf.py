"""Replies in XML, and failures as errors that say what happened and hold no secret."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakSet
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring

from orr_automation._model.errors import OrrError, UncheckedError
from orr_automation._platforms.common.failures import reason_for

_opened: WeakSet[Any] = WeakSet()


class SessionLostError(UncheckedError):
    """The connection ended while a request was open."""


@contextmanager
def opening(driver: Any) -> Iterator[None]:
    """Around the opening of a driver whose host key check has been seen to."""
    from ncclient.transport.errors import AuthenticationError, SSHUnknownHostError

    # ncclient logs whole messages at INFO, passwords in config included.
    logging.getLogger("ncclient").setLevel(logging.WARNING)
    try:
        yield
    except Exception as error:
        # PyEZ reports any quick SSH failure as a refused connection; the cause is more exact.
        cause = error.__context__ if type(error).__module__.startswith("jnpr") else None
        cause = cause or error
        if isinstance(cause, SSHUnknownHostError):
            reason = "its host key is not in known_hosts, or has changed"
        elif isinstance(cause, AuthenticationError):
            reason = "the login was refused"
        else:
            reason = reason_for(cause)
        raise UncheckedError(f"cannot connect to {driver.hostname}: {reason}") from None
    _opened.add(driver)


def require_opened(driver: Any) -> None:
    if driver not in _opened:
        raise UncheckedError("the driver checks no host key unless its platform opens it")


@contextmanager
def trying(what: str) -> Iterator[None]:
    """The drivers and their libraries raise errors of many kinds."""
    try:
        yield
    except OrrError:
        raise
    except Exception as error:
        from jnpr.junos.exception import ConnectClosedError
        from ncclient.transport.errors import TransportError

        if isinstance(error, ConnectClosedError | TransportError):
            raise SessionLostError(f"cannot {what}: the connection was lost") from None
        raise UncheckedError(f"cannot {what}: {reason_for(error)}") from None


def parse_xml(text: str, tag: str) -> Element:
    """The first element of this name, without namespaces. Prompts may surround the document."""
    start = re.search(r"<(?:\w+:)?([a-z][\w-]*)[\s/>]", text)
    ends = [*re.finditer(rf"</(?:\w+:)?{start[1]}\s*>", text)] if start else []
    if not start or not ends:
        raise ValueError("the XML has no end")
    # Junos leaves its prefix undeclared in a fragment.
    root = fromstring(f'<_ xmlns:junos="junos">{text[start.start() : ends[-1].end()]}</_>')
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if (found := root.find(f".//{tag}")) is None:
        raise ValueError(f"no <{tag}>")
    return found


def optional(element: Element, path: str) -> str | None:
    return (element.findtext(path) or "").strip() or None


def required(element: Element, path: str) -> str:
    if (text := optional(element, path)) is None:
        raise ValueError(f"<{element.tag}> has no <{path}>")
    return text


def texts(element: Element, path: str) -> list[str]:
    return [text for each in element.iterfind(path) if (text := (each.text or "").strip())]


def number(element: Element, path: str) -> int | None:
    return None if (text := optional(element, path)) is None else int(text)
