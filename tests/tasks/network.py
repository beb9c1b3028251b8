"""A small synthetic network on real BIRD, whose exits are worked out by hand.

    gwa --1-- rr1 --1-- rr2 --10-- pe --1-- gwb

Both gateways hear both prefixes. A view rooted at gwa sends pe to gwa, and one rooted at pe sends
it to gwb. What routers hold is asked of BIRD and its files, not of orr.
"""

import re
from contextlib import contextmanager

import yaml

from orr_automation._api.analyse import render
from orr_automation._model.intent import Intent
from tests.labs import live_lab, wait_until
from tests.support import cluster, intent_data, route
from tests.tasks import command

LINKS = "gwa-rr1:1 rr1-rr2:1 rr2-pe:10 pe-gwb:1"
ROUTERS = ("gwa", "gwb", "pe", "rr1", "rr2")
PREFIXES = ("198.51.100.0/24", "203.0.113.0/24")
ROUTES = [
    route(gateway, f"{asn} 64510", prefix)
    for prefix in PREFIXES
    for gateway, asn in (("gwa", 64501), ("gwb", 64502))
]


def design(root, routers=None, **group):
    east = {"clients": ["pe"], "select": {"by": "root", "roots": [root]}} | group
    clusters = {"core": cluster("rr1 rr2", "gwa gwb pe")}
    return intent_data(LINKS, routers, "bird", clusters=clusters, groups={"east": east})


OLD = design("gwa")
NEW = design("pe", {name: {"prefer_external": True} for name in ("gwa", "gwb")})
"""Three waves: rr1, rr2, and the gateways. No session restarts, so it is quick."""
CHANGED = ("gwa", "gwb", "rr1", "rr2")


@contextmanager
def running(folder, routes=ROUTES):
    """A lab that has had its first push."""
    with live_lab(Intent.model_validate(OLD), routes, folder / "lab") as lab:
        bench = Bench(lab, folder)
        ended = bench.run("push", OLD)
        assert ended.status == 0, str(ended)
        bench.assert_on(OLD)
        yield bench


class Bench:
    """One test's view of a lab: its own intent files and journal."""

    def __init__(self, lab, folder):
        self.lab, self.folder = lab, folder
        self.journal = folder / "journal"
        self.inventory = lab.inventory

    def file(self, data):
        path = self.folder / f"intent{len(list(self.folder.glob('intent*')))}.yaml"
        path.write_text(yaml.safe_dump(data))
        return path

    def words(self, verb, data, *more):
        usual = {"push": ["--hold", 0, "--yes"], "rollback": ["--yes"]}.get(verb)
        journal = [] if "--journal" in more else ["--journal", self.journal]
        changing = [*usual, *journal] if usual else []
        where = ["--inventory", self.inventory, "--format", "json"]
        return [verb, self.file(data), *where, *changing, *more]

    def run(self, verb, data=NEW, *more, **options):
        return command.run(*self.words(verb, data, *more), **options)

    def started(self, verb, data=NEW, *more, **options):
        return command.started(*self.words(verb, data, *more), **options)

    def included(self, router):
        return self.lab.folder(router) / "orr.conf"

    def timer_runs(self, router):
        return "unconfirmed" in self.lab.ask(router, "configure status")

    def holds(self, data, routers=ROUTERS):
        """Whether these run that intent for good: in the daemon, on disk, and with no timer."""
        configs = render(Intent.model_validate(data))
        for router in routers:
            text = self.included(router).read_text(errors="replace")
            body, _, stamp = text.partition("define orr_stamp = ")
            if body != configs[router] or self.timer_runs(router):
                return False
            if stamp.split('"')[1] not in self.lab.ask(router, "eval orr_stamp"):
                return False
        return True

    def exit_of_pe(self):
        shown = self.lab.ask("pe", f"show route where net = {PREFIXES[0]} primary all")
        found = re.search(r"BGP\.next_hop: (\S+)", shown)
        return found and {"10.0.0.1": "gwa", "10.0.0.2": "gwb"}[found[1]]

    def assert_on(self, data):
        assert self.holds(data)
        wait_until(lambda: self.exit_of_pe() == ("gwa" if data is OLD else "gwb"), 20, 0.05)

    def reset(self, saved):
        """Put back each router's included file, which is quicker than a push."""
        for router in filter(self.timer_runs, ROUTERS):
            self.lab.ask(router, "configure undo")
        for router, text in saved.items():
            if self.included(router).read_bytes() != text:
                self.included(router).write_bytes(text)
                self.lab.ask(router, "configure")
        self.assert_on(OLD)

    @contextmanager
    def costlier(self, a, b):
        """A link of metric 1 that costs 50 for a while, which no intent knows."""
        try:
            self._set_metric(a, b, 50)
            yield
        finally:
            self._set_metric(a, b, 1)

    def _set_metric(self, a, b, metric):
        self.lab.set_metric(a, b, metric)
        wait_until(lambda: self.lab.igp_costs(a)[b] == metric)

    @contextmanager
    def edited(self, router, file, change, reload=True):
        """A hand edit, undone afterwards unless something else has replaced it."""
        path = self.lab.folder(router) / file
        before = path.read_text()
        path.write_text(after := change(before))
        assert after != before
        try:
            if reload:
                assert "econfigur" in self.lab.ask(router, "configure")
            yield after
        finally:
            if path.read_text() == after:
                path.write_text(before)
                if reload:
                    self.lab.ask(router, "configure")


def appended(line):
    return lambda text: f"{text}{line}\n"
