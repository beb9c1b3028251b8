"""The config files, and how they change without ever claiming what BIRD does not run.

A commit leaves the files alone. BIRD is given copies of those that change and of those that include
them, so the timer, a restart and a plain `configure` all lead back to the old config. Confirming
puts the new files in place. Each step is one script on the router, which a dying client cannot
split.
"""

import json
import re
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from posixpath import basename, dirname, isabs, join, normpath
from secrets import token_hex
from typing import NamedTuple

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.bird.control import Code, Control, replies
from orr_automation._platforms.bird.files import INCLUDE, Files, includes, located
from orr_automation._platforms.bird.in_force import (
    Commit,
    File,
    Look,
    digest,
    facts,
    load_time,
    running_protocols,
    seconds,
)

# $file is orr's own file, and "$beside.*" are hidden files in its folder.
_PRELUDE = """
file=$1 beside=$2 folder=${1%/*}/; shift 2
fail() { echo "$1" >&2; exit 1; }
like() { cp -p -- "$1" "$2" && chmod u+w -- "$2" || exit; }
value() { ask "eval $1" | sed -n 's/^0023 //p'; }
unchanged() { [ "$(stat -L -c %z -- "$1" 2> /dev/null)" = "$2" ]; }
show() {
    [ -f "$1" ] || return 0
    printf '%s\\0%s\\0%s\\0' "$1" "$(realpath -- "$1")" "$(stat -L -c %z/%y -- "$1")" &&
        cat -- "$1" && printf '\\0' || exit
}
exec 9< "$folder" && flock -w 30 9 || fail "cannot lock $folder"
"""
_READ = 'IFS=; while read -r pattern; do for each in $pattern; do show "$each"; done; done'
_LOOK = """
date +%s
for each in "$file" "$beside.installed" "$beside.pending" "$beside.commit" \\
    "$folder"orr-neighbor-*.conf; do show "$each"; done
ask 'show status' && ask 'configure status' && ask 'eval orr_stamp' && ask 'eval orr_commit' &&
    ask 'show protocols all' && ask 'show interfaces'
"""
# Standard input is all the texts. For each there is a name, the file that it stands in for, that
# file's time of change, the file whose owner and mode it takes, and a size.
_UNPACK = """
main=$1 timeout=$2 at=1; shift 2
clean() { rm -f -- "$beside.upload" "$beside".load.* "$beside".candidate*; }
trap clean EXIT; clean
(umask 077; cat > "$beside.upload") || exit
while [ $# -gt 0 ]; do
    [ -z "$2" ] || unchanged "$2" "$3" || fail "$2 has changed since the candidate was loaded"
    [ -z "$2" ] || [ -w "${2%/*}/" ] || fail "cannot write in ${2%/*}/"
    like "$4" "$1"; tail -c "+$at" -- "$beside.upload" | head -c "$5" > "$1"
    [ "$(wc -c < "$1")" -eq "$5" ] || fail "the config was cut off on its way"
    at=$((at + $5)); shift 5
done
"""
_CHECK = f'{_UNPACK} ask "configure check \\"$main\\""'
_COMMIT = f"""{_UNPACK}
status=$(ask 'configure status') || exit
case $status in *unconfirmed*) fail "another commit waits to be confirmed"; esac
# After a confirm by hand, the pending file is the only record of what BIRD runs.
runs="orr_stamp = \\"$(value orr_stamp)\\""
if grep -qsF "$runs" "$beside.pending" && ! grep -qsF "$runs" "$beside.installed"; then
    mv -f -- "$beside.pending" "$beside.installed" || exit
fi
rm -f -- "$beside".pending*
mv -f -- "$beside.load.commit" "$beside.commit" || exit
for each in "$beside".candidate*; do
    [ ! -e "$each" ] || mv -f -- "$each" "$beside.pending${{each##*.candidate}}" || exit
done
ask "configure \\"$main\\" timeout $timeout"
"""
# For each file there is the pending one, or none to remove it, and its time of change. All that can
# fail for lack of space comes before BIRD is told.
_CONFIRM = """
[ "$(value orr_commit)" = "$1" ] || fail "the commit has been undone"; shift
each() {
    step=$1; shift
    while [ $# -gt 0 ]; do $step "$1" "$2" "$3" "${1%/*}/.${1##*/}.candidate" || exit; shift 3; done
}
tidy() { rm -f -- "$4" "$beside.replaced"; }
prepare() {
    [ -n "$2" ] || return 0
    unchanged "$1" "$3" || fail "$1 was edited while the commit waited"
    like "$2" "$4"; sync -- "$4"
}
place() {
    if [ -n "$2" ]; then mv -f -- "$4" "$1"; else rm -f -- "$1"; fi && sync -- "${1%/*}/"
}
trap 'each tidy "$@"' EXIT; each tidy "$@"
each prepare "$@"
[ "$#:$1" != "3:$file" ] || [ ! -e "$file" ] || like "$file" "$beside.replaced"
reply=$(ask 'configure confirm') || exit
case $reply in *"0018 "*) ;; *) fail "the commit has been undone"; esac
each place "$@"
[ ! -e "$beside.pending" ] || mv -f -- "$beside.pending" "$beside.installed"
rm -f -- "$beside".pending.* "$beside.commit" "$beside.previous"
[ ! -e "$beside.replaced" ] || mv -f -- "$beside.replaced" "$beside.previous"
"""
_UNDO = """
status=$(ask 'configure status') || exit
case $status in *unconfirmed*) ask 'configure undo'; esac
"""
_ACCEPTED = {Code.RECONFIGURED, Code.IN_PROGRESS, Code.QUEUED, Code.CONFIG_OK}


class OnDisk(NamedTuple):
    real: str
    """Its path behind any symbolic link."""
    file: File
    written: float


class Candidate(NamedTuple):
    files: Files
    changed: Mapping[str, str]
    """The texts that are to be on disk, by path."""
    removed: list[str]
    disk: Mapping[str, OnDisk]


class Installation:
    def __init__(self, control: Control, path: str, main: str | None) -> None:
        self.control = control
        self._path = path
        self._main = main

    @cached_property
    def path(self) -> str:
        """orr's own file, behind any symbolic link. Without its folder, it is beside bird.conf."""
        if not isabs(self._path) or re.search(r'["\n*?[]', self._path):
            raise UncheckedError(f"`config` must be a plain absolute path, not {self._path!r}")
        found = self.control.shell.run("realpath", "--", self._path, check=False).stdout
        return found.rstrip("\n") or join(dirname(self.main), basename(self._path))

    @cached_property
    def main(self) -> str:
        """bird.conf, which BIRD names when it is asked to check it."""
        if self._main:
            return normpath(self._main)
        reply = self.control.ask("configure check")[0]
        found = re.search(r"Reading configuration from (/.*)", reply.text)
        if not found:
            raise UncheckedError("BIRD gives no absolute path for bird.conf: set `main_config`")
        return normpath(found[1])

    def beside(self, role: str, of: str | None = None) -> str:
        """A hidden file. `of` is the real path of the file that it stands in for."""
        which = f".{digest(of)}" if of not in (None, self.path) and of else ""
        return join(dirname(self.path), f".{basename(self.path)}{role and '.'}{role}{which}")

    def look(self) -> Look:
        now, _, rest = self._script(_LOOK).partition("\n")
        shown, _, answers = rest.rpartition("\0")
        files = {path: each.file for path, each in _shown(shown).items()}
        status, configuring, stamp, commit, protocols, interfaces = replies(answers)
        record = files.pop(self.beside("commit"), None)
        runs = record and not commit.error and f'"{commit.text.strip()}"' in record.text
        return Look(
            file=files.pop(self.path, File("", "")),
            installed=files.pop(self.beside("installed"), None),
            pending=files.pop(self.beside("pending"), None),
            options={basename(path): file.text for path, file in files.items()},
            stamp=None if stamp.error else stamp.text.strip(),
            loaded=load_time(status.checked("BIRD").text, int(now)),
            facts=facts(status.text, interfaces.checked("BIRD").text),
            unconfirmed=Commit(*json.loads(record.text)) if record and runs else None,
            timer=Code.UNDO_SCHEDULED in configuring.checked("BIRD").codes,
            queued=Code.QUEUED in configuring.codes,
            protocols=running_protocols(protocols.checked("BIRD").text),
        )

    def read(self, patterns: Collection[str]) -> dict[str, OnDisk]:
        """The files that exist."""
        listed = "".join(f"{pattern}\n" for pattern in patterns)
        return _shown(self._script(_READ, stdin=listed).removesuffix("\0")) if patterns else {}

    def check(self, candidate: Candidate) -> None:
        self._offer(_CHECK, candidate, 0)

    def commit(self, candidate: Candidate, timeout: int) -> None:
        self._offer(_COMMIT, candidate, timeout)

    def confirm(self, commit: Commit) -> None:
        placed = [(real, self.beside("pending", real), at) for real, at in commit.replaces.items()]
        files = *reversed(placed), *((real, "", "") for real in commit.removes)
        self._script(_CONFIRM, commit.id, *(word for each in files for word in each))

    def undo(self) -> None:
        """Nothing happens unless a timer runs: BIRD would also undo a confirmed commit."""
        for reply in replies(self._script(_UNDO)):
            reply.checked("BIRD cannot undo")

    def _offer(self, script: str, candidate: Candidate, timeout: int) -> None:
        files, changed, removed, disk = candidate
        main = disk[files.main]

        def found(path: str) -> OnDisk:
            return disk.get(path) or OnDisk(path, File("", ""), 0)

        times = {found(path).real: found(path).file.changed for path in changed}
        commit = Commit(token_hex(8), times, [found(path).real for path in removed])
        copies = {path: self.beside(f"load.{digest(path)}") for path in _leading_to(files, changed)}
        uploads = [(self.beside("load.commit"), "", "", main.real, json.dumps(commit))]
        for path, copy in copies.items():
            real, model = found(path).real, disk.get(path, main).real
            text = _redirected(files, path, changed.get(path, files.texts[path]), copies)
            text += f'\ndefine orr_commit = "{commit.id}";\n' * (path == files.main)
            uploads.append((copy, "", "", model, text))
            if path in changed:
                name = self.beside("candidate", real)
                uploads.append((name, real, times[real], model, changed[path]))
        arguments = [
            word
            for *names, text in uploads
            for word in (*names, str(len(text.encode(errors="surrogateescape"))))
        ]
        texts = "".join(each[-1] for each in uploads)
        output = self._script(script, copies[files.main], str(timeout), *arguments, stdin=texts)
        for path, copy in copies.items():
            output = output.replace(copy, path)
        reply = replies(output)[0].checked("BIRD rejects the config")
        if not reply.codes & _ACCEPTED:
            raise UncheckedError(f"BIRD did not take the config: {reply.text.splitlines()[-1]}")

    def _script(self, script: str, *arguments: str, stdin: str = "") -> str:
        files = self.path, self.beside("")
        return self.control.script(_PRELUDE + script, *files, *arguments, stdin=stdin).stdout


def _shown(output: str) -> dict[str, OnDisk]:
    fields = output.split("\0") if output else []
    if len(fields) % 4:
        raise UncheckedError(f"{fields[0]} or a file that is read with it is not text")
    rows = (fields[start : start + 4] for start in range(0, len(fields), 4))
    return {
        path: OnDisk(real, File(text, times.split("/")[0]), seconds(times.split("/")[1]))
        for path, real, times, text in rows
    }


def _leading_to(files: Files, changed: Iterable[str]) -> set[str]:
    """These, bird.conf, and the files between them."""
    inside = {
        path: {each for name in includes(text) for each in files.included(path, name)}
        for path, text in files.texts.items()
    }
    found = {files.main, *changed}
    while more := {path for path, each in inside.items() if each & found} - found:
        found |= more
    return found


def _redirected(files: Files, path: str, text: str, copies: Mapping[str, str]) -> str:
    """A file as it must read from another folder, with the copies in place of their files."""

    def redirect(found: re.Match[str]) -> str:
        if not found[1]:
            return found[0]
        included = files.included(path, found[1])
        if copies.keys().isdisjoint(included):
            included = [located(path, found[1])]
        return "\n".join(f'include "{copies.get(each, each)}";' for each in included)

    return INCLUDE.sub(redirect, text)
