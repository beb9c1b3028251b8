"""A small SSH server on loopback, for the stand-ins of vendor routers.

    with SshServer(folder, shell=serve_cli, netconf=serve_netconf) as server:
        ...  # connect to 127.0.0.1, server.port, as USERNAME with PASSWORD

A handler gets one `Shell` or `Netconf`, runs in a thread of its own, and ends the channel by
returning. It should release locks in a `finally`: reading raises `HangupError` once the client
has gone. Any other exception of a handler is raised again when the server closes.
"""

import logging
import re
import socket
import threading
from contextlib import suppress
from itertools import count
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import paramiko
from lxml import etree

USERNAME = "operator"
PASSWORD = "stand-in-Secret-7"
BASE = "urn:ietf:params:xml:ns:netconf:base:1.0"
BASE_10 = "urn:ietf:params:netconf:base:1.0"
BASE_11 = "urn:ietf:params:netconf:base:1.1"
END_OF_MESSAGE = b"]]>]]>"

# Clients that hang up abruptly are part of the tests, and paramiko would print each one.
_LOG = logging.getLogger("standins.ssh")
_LOG.addHandler(logging.NullHandler())
_LOG.propagate = False


class HangupError(Exception):
    """The connection has ended. A handler may raise it to cut the connection itself."""


class RpcError(Exception):
    """Raised while answering an RPC, it is sent as an `<rpc-error>`."""

    def __init__(self, message, tag="operation-failed", kind="application", extra=""):
        super().__init__(message)
        self.xml = (
            f"<rpc-error><error-type>{kind}</error-type><error-tag>{tag}</error-tag>"
            f"<error-severity>error</error-severity>{extra}"
            f"<error-message>{escape(message)}</error-message></rpc-error>"
        )


class _Stream:
    def __init__(self, channel, session_id):
        self.channel = channel
        self.session_id = session_id
        self._buffer = b""

    def write(self, data):
        try:
            self.channel.sendall(data.encode() if isinstance(data, str) else data)
        except (OSError, EOFError) as error:
            raise HangupError from error

    def _fill(self):
        if not (data := self.channel.recv(65536)):
            raise HangupError
        self._buffer += data

    def _until(self, pattern):
        while not (found := re.search(pattern, self._buffer)):
            self._fill()
        before, self._buffer = self._buffer[: found.start()], self._buffer[found.end() :]
        return before, found


class Shell(_Stream):
    """An interactive terminal."""

    def readline(self, echo=True):
        line = self._until(rb"\r\n|\r|\n")[0].decode().replace("\0", "")
        if echo:
            self.write(f"{line}\r\n")
        return line

    def print(self, text):
        """Write with a terminal's line ends."""
        self.write(text.replace("\n", "\r\n"))


class Netconf(_Stream):
    """A NETCONF session. Framing is chunked if both sides offer base 1.1."""

    chunked = False

    def serve(self, capabilities, answer, declarations=""):
        """Say hello, then reply to each RPC until the session is closed.

        `answer(operation)` gets the lxml element inside `<rpc>`, and returns the XML text that goes
        inside `<rpc-reply>`; `None` stands for `<ok/>`. `<close-session>` is passed on too.
        """
        listed = "".join(f"<capability>{escape(each)}</capability>" for each in capabilities)
        self.send(
            f'<hello xmlns="{BASE}"><capabilities>{listed}</capabilities>'
            f"<session-id>{self.session_id}</session-id></hello>"
        )
        offered = {each.text.strip() for each in self.receive().iter("{*}capability")}
        self.chunked = BASE_11 in capabilities and BASE_11 in offered
        while True:
            rpc = self.receive()
            try:
                body = answer(rpc[0])
            except RpcError as error:
                body = error.xml
            self.send(
                f'<rpc-reply xmlns="{BASE}" {declarations} '
                f"message-id={quoteattr(rpc.get('message-id', ''))}>"
                f"{'<ok/>' if body is None else body}</rpc-reply>"
            )
            if etree.QName(rpc[0]).localname == "close-session":
                return

    def send(self, message):
        data = message.encode()
        parts = (data[start : start + 65536] for start in range(0, len(data), 65536))
        chunks = b"".join(b"\n#%d\n%s" % (len(part), part) for part in parts) + b"\n##\n"
        self.write(chunks if self.chunked else data + END_OF_MESSAGE)

    def receive(self):
        if not self.chunked:
            return etree.fromstring(self._until(re.escape(END_OF_MESSAGE))[0].strip())
        message = b""
        while (size := self._until(rb"\n#(\d+|#)\n")[1][1]) != b"#":
            while len(self._buffer) < int(size):
                self._fill()
            message += self._buffer[: int(size)]
            self._buffer = self._buffer[int(size) :]
        return etree.fromstring(message.strip())


class SshServer:
    """Listens on 127.0.0.1 with a new host key.

    `known_hosts` is a file that holds the key, and `ssh_config` an OpenSSH client config that names
    that file, for the drivers that take no other path.
    """

    def __init__(self, directory, shell=None, netconf=None):
        self.handlers = {Shell: shell, Netconf: netconf}
        self.key = paramiko.ECDSAKey.generate()
        self.logins = 0
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._transports, self._threads, self._failures = [], [], []
        self._session_ids = count(1)
        folder = Path(directory)
        folder.mkdir(parents=True, exist_ok=True)
        self.known_hosts = folder / f"known_hosts_{self.port}"
        self.known_hosts.write_text(
            f"[127.0.0.1]:{self.port} {self.key.get_name()} {self.key.get_base64()}\n"
        )
        self.ssh_config = folder / f"ssh_config_{self.port}"
        self.ssh_config.write_text(f"Host *\n  UserKnownHostsFile {self.known_hosts}\n")

    def __enter__(self):
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()
        return self

    def __exit__(self, *_):
        self.stop()
        if self._failures:
            raise self._failures[0]

    def stop(self):
        """Go away, as a router that dies does."""
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._acceptor.join()
        self._listener.close()
        self.drop()

    def drop(self):
        """Cut every connection, and wait for its handlers to end."""
        for transport in [*self._transports]:
            transport.close()
        for thread in [*self._threads]:
            if thread is not threading.current_thread():
                thread.join(10)

    def _accept(self):
        while True:
            try:
                connection, _ = self._listener.accept()
            except OSError:
                return
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            transport = paramiko.Transport(connection)
            transport.set_log_channel(_LOG.name)
            transport.add_server_key(self.key)
            self._transports.append(transport)
            transport.start_server(threading.Event(), _Policy(self))

    def _start(self, kind, channel):
        if self.handlers[kind] is None:
            return False
        stream = kind(channel, next(self._session_ids))
        thread = threading.Thread(target=self._run, args=[stream], daemon=True)
        thread.start()
        self._threads.append(thread)
        return True

    def _run(self, stream):
        try:
            self.handlers[type(stream)](stream)
        except HangupError:
            stream.channel.get_transport().close()
        except Exception as error:
            self._failures.append(error)
            stream.channel.get_transport().close()
        else:
            with suppress(OSError, EOFError):
                stream.channel.close()


class _Policy(paramiko.ServerInterface):
    def __init__(self, server):
        self.server = server

    def get_allowed_auths(self, username):
        return "password"

    def check_auth_password(self, username, password):
        if (username, password) != (USERNAME, PASSWORD):
            return paramiko.AUTH_FAILED
        self.server.logins += 1
        return paramiko.AUTH_SUCCESSFUL

    def check_channel_request(self, kind, chanid):
        if kind == "session":
            return paramiko.OPEN_SUCCEEDED
        return paramiko.OPEN_FAILED_ADMINISTRATIVELY_PROHIBITED

    def check_channel_pty_request(self, *_):
        return True

    def check_channel_shell_request(self, channel):
        return self.server._start(Shell, channel)

    def check_channel_subsystem_request(self, channel, name):
        return name == "netconf" and self.server._start(Netconf, channel)
