"""A stand-in for a Cisco IOS router's command line, over SSH. It runs no BGP.

It keeps config as IOS does: a peer group's member can have no outbound setting, a family takes a
statement only for an active neighbour, a new IPv4 neighbour is active by default, and the
selections of ADD-PATH share one line. `answers` holds the output of other `show` commands.
"""

import re
from copy import deepcopy

from tests.standins.ssh import USERNAME, HangupError, SshServer

INVALID = "                 ^\n% Invalid input detected at '^' marker.\n"
OUTBOUND = r"route-reflector-client|next-hop-self|send-community|advertise |\S+ \S+ out$"
SINGLE = r"remote-as|description|update-source|weight|additional-paths|bgp (router|cluster)-id"
SINGLE += "|maximum-paths ibgp"
MERGED = r"(bgp additional-paths select|neighbor \S+ advertise additional-paths) (.+)"
OPENS = r"router |route-map |interface |address-family |template |archive$"
KNOWN = (
    r"(no )?(router bgp|route-map|ip|ipv6|address-family|bgp|network|maximum-paths|match|set"
    r"|continue|description|neighbor)\b"
)


class RefusedError(Exception):
    pass


class Ios:
    def __init__(self, folder, config):
        self.config = _parsed(config)
        self.saved = deepcopy(self.config)
        self.name = next(line.split()[1] for line in self.config if line.startswith("hostname "))
        self.answers, self.typed = {}, []
        self.refuses = {}
        """By a part of a command, the remark with which it is not taken. None drops the line."""
        self.timer = None
        """While one runs: the config to go back to, the minutes, and the user."""
        self._folder = folder

    def __enter__(self):
        self.server = SshServer(self._folder, shell=self._serve).__enter__()
        return self

    def __exit__(self, *details):
        self.server.__exit__(*details)

    def expire(self):
        self.config, self.timer = self.timer[0], None

    def type(self, commands):
        mode = []
        for command in commands:
            mode = self._configure(command.strip(), mode)

    def running(self):
        body = "".join(f"{line}\n" for line in _printed(self.config))
        size = f"Current configuration : {len(body)} bytes"
        return f"Building configuration...\n\n{size}\n!\n{body}end\n"

    def _serve(self, shell):
        mode = None
        while True:
            shell.write(f"{self.name}{'' if mode is None else '(config)'}#")
            line = shell.readline().strip()
            try:
                if line and mode is None:
                    if line == "exit":
                        return
                    mode = self._exec(line, shell)
                elif line:
                    mode = self._configure(line, mode)
            except RefusedError as error:
                shell.print(f"{error}\n")

    def _exec(self, line, shell):
        archives = "archive" in self.config
        if timed := re.fullmatch(r"configure terminal(?: revert timer (\d+))?", line):
            if timed[1] and not archives:
                raise RefusedError("%Turn config archive on before using Rollback Confirmed Change")
            self.timer = (deepcopy(self.config), timed[1], USERNAME) if timed[1] else self.timer
            return []
        pending = self.timer and f"Timer value: {self.timer[1]} min\nUser: {self.timer[2]}\n"
        known = {
            "show running-config": self.running(),
            "show archive": "The next archive file\n"
            if archives
            else "Archive feature not enabled\n",
            "show archive config rollback timer": pending
            or "%No Rollback Confirmed Change pending\n",
            "write memory": "Building configuration...\n[OK]\n",
            **dict.fromkeys(("configure confirm", "configure revert now"), ""),
            **self.answers,
        }
        if line == "configure confirm":
            self.timer = None
        elif line == "configure revert now":
            self.expire()
        elif line == "write memory":
            self.saved = deepcopy(self.config)
        shell.print("" if line.startswith("terminal ") else known.get(line, INVALID))
        return None

    def _configure(self, line, mode):
        self.typed.append(line)
        for part, remark in self.refuses.items():
            if part in line:
                raise HangupError if remark is None else RefusedError(remark)
        if line == "end" or (line == "exit" and not mode):
            return None
        if line.startswith("exit"):
            return mode[:-1]
        if not re.match(KNOWN, line):
            raise RefusedError(INVALID)
        block = self.config
        for heading in mode:
            block = block[heading]
        if re.match(OPENS, line):
            block.setdefault(line, {})
            return [*mode, line]
        if found := re.fullmatch(r"(no )?neighbor (\S+) ?(.*)", line):
            self._neighbor(self.config[mode[0]], block, *found.groups(""))
        elif not line.startswith("no "):
            _set(block, line)
        elif gone := [each for each in block if f"{each} ".startswith(f"{line[3:]} ")]:
            for each in gone:
                del block[each]
        else:
            block[line] = {}
        return mode

    def _neighbor(self, bgp, block, no, name, statement):
        start, is_address = f"neighbor {name} ", name[0].isdigit()
        exists = any(line.startswith(start) for line in bgp)
        creates = statement.startswith(("remote-as", "peer-group", "inherit peer-session"))
        if no and (creates or not statement):
            for each in (bgp, *bgp.values()):
                for line in [line for line in each if line.startswith(start)]:
                    del each[line]
            return
        if not (exists or creates):
            raise RefusedError("% Specify remote-as or peer-group commands first")
        group = statement.removeprefix("peer-group ")
        if group != statement and f"neighbor {group} peer-group" not in bgp:
            raise RefusedError("% Configure the peer-group first")
        is_member = any(line.startswith(f"{start}peer-group ") for line in bgp)
        if is_member and (group != statement or re.match(OUTBOUND, statement)):
            raise RefusedError("% Invalid command for a peer-group member")
        if (
            block is not bgp
            and is_address
            and statement != "activate"
            and f"{start}activate" not in block
        ):
            raise RefusedError("% Activate the neighbor for the address family")
        if not no:
            block.pop(f"no {start}{statement}", None)
            _set(block, start + statement)
        for line in [
            line for line in block if no and f"{line} ".startswith(f"{start}{statement} ")
        ]:
            del block[line]
        is_default = "." in name and "no bgp default ipv4-unicast" not in bgp
        if is_default and not exists:
            bgp.setdefault("address-family ipv4", {})[f"{start}activate"] = {}
        elif is_default and no and statement == "activate" and block is bgp["address-family ipv4"]:
            block[f"no {start}activate"] = {}


def _set(block, line):
    if single := re.match(rf"(neighbor \S+ )?({SINGLE}) ", line):
        for each in [each for each in block if each.startswith(single[0])]:
            del block[each]
    if block.pop(f"no {line}", None) is None:
        block[line] = {}


def _parsed(text):
    stack = [(-1, {})]
    for row in text.splitlines():
        line, indent = row.strip(), len(row) - len(row.lstrip())
        if line and not line.startswith(("!", "exit-")) and line != "end":
            stack = [each for each in stack if each[0] < indent]
            stack.append((indent, stack[-1][1].setdefault(line, {})))
    return stack[0][1]


def _printed(block, indent=""):
    merged = {}
    for line in sorted(block, key=lambda line: line.startswith("address-family")):
        found = re.fullmatch(MERGED, line)
        merged.setdefault(found[1] if found else line, []).extend([found[2]] if found else [])
    for line, words in merged.items():
        yield indent + " ".join((line, *words))
        yield from _printed(block.get(line, {}), f"{indent} ")
        if closed := re.match(r"(address-family)|template (\S+)", line):
            yield f"{indent}exit-{closed[1] or closed[2]}"
