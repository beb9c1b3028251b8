"""What the stand-ins for IOS XR and EOS share. They imitate routers, and run no BGP."""

import threading
import time
from collections import defaultdict
from copy import deepcopy

from orr_automation._model.snapshot import RouterState
from orr_automation._model.values import family_of


class RefusedError(Exception):
    """The router does not take a line or a commit."""


class Router:
    """A running config, a revert timer, and the state and faults that a test asks for."""

    def __init__(self, config):
        self.config = config
        self.state = RouterState()
        self.lsps = []
        self.outputs = {}
        """Answers to show commands, which take precedence over those made from `state`."""
        self.commands = []
        """Every show command received."""
        self.timer = None
        """The seconds of the revert timer that runs."""
        self.mutex = threading.RLock()
        self._before = self._deadline = self._fault = None

    @property
    def running(self):
        with self.mutex:
            self.tick()
            return self.show(self.config)

    def serve(self, state):
        self.state = state

    def serve_igp(self, lsps):
        self.configure("router isis core")
        self.lsps = lsps

    def refuse_next_commit(self):
        self._fault = "refuse"

    def drop_next_commit(self):
        """The commit takes effect, but the connection is cut before the reply."""
        self._fault = "drop"

    def configure(self, text):
        """A hand edit, typed in config mode."""
        with self.mutex:
            self.apply(self.config, text.splitlines())

    def run_out_timer(self):
        with self.mutex:
            if self.timer is not None:
                self.config, self.timer = self._before, None

    def tick(self):
        if self.timer is not None and time.monotonic() > self._deadline:
            self.run_out_timer()

    def install(self, config, timer=None):
        """Commit. Returns whether the connection is then to be cut."""
        fault, self._fault = self._fault, None
        if fault == "refuse":
            raise RefusedError("the stand-in was told to refuse this commit")
        if timer is not None:
            self._before, self.timer = self.config, timer
            self._deadline = time.monotonic() + timer
        self.config = deepcopy(config)
        return fault == "drop"

    def bgp(self):
        return next((line, inner) for line, inner in self.config.items() if "router bgp" in line)

    def paths_by_prefix(self, family, vpn=False):
        found = defaultdict(list)
        for path in self.state.paths:
            if family_of(path.prefix) == family and bool(path.rd) == vpn:
                found[path.key].append(path)
        return found

    def sent_to(self, address, family):
        sessions = (s for s in self.state.sessions if (s.address, s.family) == (address, family))
        return [path for session in sessions for path in session.advertised or ()]


def path_kind(path):
    return "local" if path.neighbor is None else "external" if path.external else "internal"
