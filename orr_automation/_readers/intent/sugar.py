"""The keys that only exist in files. They are expanded before the model sees the intent."""

from ipaddress import IPv4Network
from typing import Annotated, Literal

from pydantic import AfterValidator

from orr_automation._model.values import Frozen, Metric, Name


class Selector(Frozen):
    """Stands for the routers that meet all of its conditions."""

    pop: Name | None = None
    region: Name | None = None
    tag: Name | None = None
    pattern: Name | None = None
    """A router's name, with * ? and [a-z] as in a shell."""
    exclude: tuple[Name, ...] = ()
    """Names or patterns to leave out."""


class Topology(Frozen):
    """Routers and links from a graph, a lab's topology file or a table of links."""

    file: str
    """Relative to the file that names it."""
    metric_from: Literal["file", "distance"] = "file"
    """A link's own metric, or the kilometres between its ends."""
    attribute: Name | None = None
    """The link attribute or column that holds the metric, if not metric, cost or weight."""
    reverse_attribute: Name | None = None
    """The one that holds the metric of the way back, if not reverse_metric or the like."""
    default_metric: Metric | None = None
    """For links that `metric_from` gives no metric."""
    directed: bool | None = None
    """Whether each entry is one direction of a link; the default is what the file says."""
    names: Literal["label", "id"] = "label"
    """What routers are named after."""
    exclude: tuple[Name, ...] = ()
    """Names or patterns of nodes to leave out with their links, such as other networks' routers."""
    loopbacks: Annotated[str, AfterValidator(lambda text: str(IPv4Network(text)))] | None = None
    """A prefix from which nodes without a loopback get one, in the order of the file."""
