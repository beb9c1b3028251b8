"""A stand-in for an EOS router: eAPI over HTTPS, with config sessions and their commit timer.

It follows what NAPALM's driver expects and the layout of captured output. It is not a router.
"""

import json
import re
import ssl
import threading
from base64 import b64encode
from copy import deepcopy
from datetime import UTC, datetime, timedelta
from difflib import unified_diff
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from ipaddress import ip_address
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.standins import eos_cli, eos_state
from tests.standins.ioslike import RefusedError, Router
from tests.standins.ssh import PASSWORD, USERNAME, HangupError

BASE_CONFIG = """\
hostname stand-in
username operator secret sha512 $6$stand-in-hash
service routing protocols model multi-agent
interface Loopback0
   description the operator's <own> & only
route-map TRANSIT permit 10
router bgp 64500
   neighbor 198.51.100.1 remote-as 64511
   neighbor 198.51.100.1 password 7 0operator0secret0
   neighbor 198.51.100.1 route-map TRANSIT in
"""


class StandIn(Router):
    apply = staticmethod(eos_cli.apply)
    show = staticmethod(eos_cli.show)

    def __init__(self, directory, config=BASE_CONFIG):
        super().__init__(eos_cli.loaded(config))
        self.startup = self.running
        self.sessions = {}
        """Open config sessions, by name."""
        self.names_timer_apart = True
        """As EOS does from 4.32 on."""
        self.hidden = None
        """A pattern of lines that sessions drop, as EOS drops those that are defaults."""
        self.logins = 0
        self._timed = None
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.router = self
        self._server.handle_error = lambda *_: None  # clients that distrust the certificate
        self.certificate = _certificate(Path(directory) / f"eos_{self._server.server_port}.pem")
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.certificate)
        self._server.socket = context.wrap_socket(self._server.socket, server_side=True)

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    @property
    def host(self):
        options = {"ca_file": str(self.certificate)}
        return {
            "hostname": "127.0.0.1",
            "port": self._server.server_port,
            "username": USERNAME,
            "password": PASSWORD,
            "platform": "eos",
            "connection_options": {"napalm": {"extras": {"optional_args": options}}},
        }

    @property
    def locked(self):
        return bool(self.sessions)

    def add_neighbor(self, address):
        router = self.bgp()[0]
        activate = f"address-family ipv6\nneighbor {address} activate" if ":" in address else ""
        self.configure(f"{router}\nneighbor {address} remote-as {router.split()[-1]}\n{activate}")

    def break_owned(self):
        """Remove one `next-hop-self`."""
        bgp = self.bgp()[1]
        del bgp[next(line for line in bgp if line.endswith(" next-hop-self"))]

    def run(self, commands, encoding):
        """Answer one request. As on EOS, what ran before a refused command stays done."""
        results, editor = [], None
        for command in (each["cmd"] if isinstance(each, dict) else each for each in commands):
            result = {}
            try:
                if editor and command != "end":
                    if not (self.hidden and re.search(self.hidden, command)):
                        editor.enter(command)
                elif opened := re.fullmatch(r"configure session (\S+)", command):
                    editor = eos_cli.Editor(
                        self.sessions.setdefault(opened[1], deepcopy(self.config))
                    )
                else:
                    editor, result = None, self._execute(command)
            except RefusedError as error:
                where = f"CLI command {len(results) + 1} of {len(commands)} '{command}' failed"
                data = [*results, {"errors": [str(error)]}]
                return {
                    "error": {"code": 1002, "message": f"{where}: invalid command", "data": data}
                }
            results.append({"output": result or ""} if encoding == "text" else result)
        return {"result": results}

    def _execute(self, command):
        if command.startswith("show "):
            self.commands.append(command)
            return self.outputs[command] if command in self.outputs else self._show(command)
        if found := re.fullmatch(
            r"configure session (\S+) (abort|commit)(?: timer (\S+))?", command
        ):
            self._settle(*found.groups())
        elif command == "write memory":
            self.startup = self.running
        elif command not in ("enable", "end", "copy startup-config flash:rollback-0"):
            raise RefusedError("Invalid input")
        return {}

    def _settle(self, name, action, timer):
        if self.timer is not None and name == self._timed:
            if action == "abort":
                self.run_out_timer()
            self.timer = None
        elif name not in self.sessions:
            raise RefusedError(f"Cannot {action} session {name}: it is not pending")
        elif action == "abort":
            del self.sessions[name]
        elif self.timer is not None:
            raise RefusedError("Another session is pending a commit timer")
        else:
            hours, minutes, seconds = map(int, (timer or "0:0:0").split(":"))
            cut = self.install(self.sessions[name], hours * 3600 + minutes * 60 + seconds or None)
            self._timed = name
            del self.sessions[name]
            if cut:
                raise HangupError

    def _show(self, command):
        if command == "show version":
            return {"version": "4.33.3F", "uptime": 1000.0}
        if command == "show running-config":
            return self.running
        if command.startswith("show configuration sessions"):
            return self._listed_sessions()
        if found := re.fullmatch(r"show session-config named (\S+)( diffs)?", command):
            texts = self.running, self.show(self.sessions[found[1]])
            diff = "".join(unified_diff(*(text.splitlines(True) for text in texts)))
            return diff if found[2] else texts[1]
        return eos_state.show(self, command)

    def _listed_sessions(self):
        reply = {"sessions": {name: {"state": "pending"} for name in self.sessions}}
        if self.timer is not None and self.names_timer_apart:
            reply["sessions"][self._timed] = {"state": "completed"}
            reply["commitTimerSessionName"] = self._timed
            reply["commitTimerExpireTime"] = 1000.0 + self.timer
        elif self.timer is not None:
            timed = {"state": "pendingCommitTimer", "commitBy": 1000.0 + self.timer}
            reply["sessions"][self._timed] = timed
        return reply


class _Handler(BaseHTTPRequestHandler):
    disable_nagle_algorithm = True

    def do_POST(self):
        router = self.server.router
        request = json.loads(self.rfile.read(int(self.headers["Content-length"])))
        router.logins += 1
        credentials = b64encode(f"{USERNAME}:{PASSWORD}".encode()).decode()
        if self.headers["Authorization"] != f"Basic {credentials}":
            self.send_error(401)
            return
        try:
            with router.mutex:
                router.tick()
                reply = router.run(request["params"]["cmds"], request["params"]["format"])
        except HangupError:
            return
        body = json.dumps({"jsonrpc": "2.0", "id": request["id"], **reply}).encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def _certificate(path):
    """A key and a self-signed certificate for 127.0.0.1, in one file."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=stand-in")
    now = datetime.now(UTC)
    addresses = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + timedelta(days=1))
        .add_extension(addresses, critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(private + certificate.public_bytes(pem))
    return path
