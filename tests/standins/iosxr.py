"""A stand-in for an IOS XR router: NETCONF and a terminal on one SSH port.

It follows RFC 6241, Cisco's YANG models and the layout of captured output. It is not a router.
"""

from copy import deepcopy
from xml.sax.saxutils import escape

from lxml import etree

from tests.standins import iosxr_cli, iosxr_state
from tests.standins.ioslike import RefusedError, Router
from tests.standins.ssh import (
    BASE_10,
    BASE_11,
    PASSWORD,
    USERNAME,
    HangupError,
    RpcError,
    SshServer,
)

BASE_CONFIG = """\
hostname stand-in
username operator
 secret 5 $1$stand-in-hash
interface Loopback0
 description the operator's <own> & only
route-policy TRANSIT
  pass
end-policy
router isis core
 is-type level-2-only
router bgp 64500
 address-family ipv4 unicast
 address-family link-state link-state
 neighbor 198.51.100.1
  remote-as 64511
  password encrypted 0operator0secret0
  address-family ipv4 unicast
   route-policy TRANSIT in
   route-policy TRANSIT out
"""
PROMPT = "RP/0/RP0/CPU0:stand-in#"
CONFIRMED_COMMIT = "urn:ietf:params:netconf:capability:confirmed-commit:1.1"
_CISCO = "http://cisco.com/ns/yang/Cisco-IOS-XR"


class StandIn(Router):
    apply = staticmethod(iosxr_cli.apply)
    show = staticmethod(iosxr_cli.show)

    def __init__(self, directory, config=BASE_CONFIG):
        super().__init__(iosxr_cli.loaded(config))
        self.capabilities = [
            *(BASE_10, BASE_11, CONFIRMED_COMMIT),
            "urn:ietf:params:netconf:capability:candidate:1.0",
            "urn:ietf:params:netconf:capability:rollback-on-error:1.0",
        ]
        self.has_orr_model = True
        self.server = SshServer(directory, shell=self._terminal, netconf=self._netconf)
        self._locks = {}
        self._edits = {}
        self._persist = self._committer = None

    def __enter__(self):
        self.server.__enter__()
        return self

    def __exit__(self, *error):
        self.server.__exit__(*error)

    @property
    def host(self):
        options = {
            "ssh_config_file": str(self.server.ssh_config),
            "allow_agent": False,
            "look_for_keys": False,
        }
        return {
            "hostname": "127.0.0.1",
            "port": self.server.port,
            "username": USERNAME,
            "password": PASSWORD,
            "platform": "iosxr",
            "connection_options": {"napalm": {"extras": {"optional_args": options}}},
        }

    @property
    def locked(self):
        with self.mutex:
            return bool(self._locks) or any(self._edits.values())

    def add_neighbor(self, address):
        router = self.bgp()[0]
        family = "ipv6" if ":" in address else "ipv4"
        self.configure(
            f"{router}\nneighbor {address}\nremote-as {router.split()[-1]}\n"
            f"address-family {family} unicast"
        )

    def break_owned(self):
        """Remove one `next-hop-self`."""
        blocks = [block for block in self.bgp()[1].values() if block]
        blocks += [inner for block in blocks for inner in block.values() if inner]
        next(block for block in blocks if "next-hop-self" in block).pop("next-hop-self")

    def _terminal(self, shell):
        shell.print(f"\n{PROMPT}")
        while (command := shell.readline().strip()) != "exit":
            if command.startswith("show "):
                self.commands.append(command)
                output = self.outputs.get(command)
                shell.print("Mon Jan  5 10:00:00.000 UTC\n")
                shell.print(iosxr_state.show(self, command) if output is None else output)
            shell.print(PROMPT)

    def _netconf(self, session):
        def answer(operation):
            name = etree.QName(operation).localname.replace("-", "_")
            with self.mutex:
                self.tick()
                try:
                    return getattr(self, f"_rpc_{name}")(session.session_id, operation)
                except RefusedError as error:
                    raise RpcError(str(error)) from None

        try:
            session.serve(self.capabilities, answer)
        finally:
            with self.mutex:
                self._rpc_close_session(session.session_id, None)

    def _rpc_close_session(self, session, _):
        self._locks = {
            target: holder for target, holder in self._locks.items() if holder != session
        }
        self._edits.pop(session, None)
        if self._committer == session and self._persist is None:
            self.run_out_timer()

    def _rpc_lock(self, session, operation):
        target = etree.QName(operation.find("{*}target")[0]).localname
        trial = self.timer is not None and self._committer != session
        if target in self._locks or (trial and target == "running"):
            raise RpcError("Datastore Locked", tag="lock-denied", kind="protocol")
        self._locks[target] = session

    def _rpc_unlock(self, session, operation):
        target = etree.QName(operation.find("{*}target")[0]).localname
        if self._locks.get(target) != session:
            raise RpcError("The session holds no such lock")
        del self._locks[target]

    def _rpc_get_config(self, session, _):
        return f'<data><cli xmlns="{_CISCO}-cli-cfg">{escape(self.show(self.config))}</cli></data>'

    def _rpc_edit_config(self, session, operation):
        if self._locks.get("candidate", session) != session:
            raise RpcError("Datastore Locked", tag="in-use")
        edits = [*self._edits.get(session, ()), operation.findtext(".//{*}cli")]
        self._candidate(edits)
        self._edits[session] = edits

    def _rpc_get_cli_config_diff(self, session, _):
        edits = self._edits.get(session, ())
        changes = "".join(edits) if self._candidate(edits) != self.config else ""
        text = f"Building configuration...\n!! IOS XR Configuration 7.11.2\n{changes}end\n"
        return f'<response xmlns="{_CISCO}-cli-diff-act">{escape(text)}</response>'

    def _rpc_discard_changes(self, session, _):
        self._edits.pop(session, None)

    def _rpc_commit(self, session, operation):
        if self.timer is not None:
            self._settles(session, operation)
            self.timer = None
            return
        candidate = self._candidate(self._edits.get(session, ()))
        iosxr_cli.verify(candidate)
        confirmed = operation.find("{*}confirmed") is not None
        timer = int(operation.findtext("{*}confirm-timeout", "600")) if confirmed else None
        cut = self.install(candidate, timer)
        self._edits.pop(session, None)
        self._persist, self._committer = operation.findtext("{*}persist"), session
        if cut:
            raise HangupError

    def _rpc_cancel_commit(self, session, operation):
        if self.timer is None:
            raise RpcError("No confirmed commit is in progress")
        self._settles(session, operation)
        self.run_out_timer()

    def _rpc_get(self, _, operation):
        if operation.find(".//{*}orrspf") is None:
            return f"<data>{iosxr_state.neighbors(self.state)}</data>"
        if not self.has_orr_model:
            raise RpcError("Unknown namespace", tag="unknown-namespace")
        return f"<data>{iosxr_state.roots(self.state)}</data>"

    def _settles(self, session, operation):
        given = operation.findtext("{*}persist-id")
        if given != self._persist or (given is None and session != self._committer):
            raise RpcError("Datastore Locked", tag="in-use")

    def _candidate(self, edits):
        candidate = deepcopy(self.config)
        for text in edits:
            self.apply(candidate, text.splitlines())
        return candidate
