"""From differences to edited files. orr's own are written anew, and the operator's in place."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from posixpath import dirname, join

from orr_automation._model.policy import Policy, policies_used
from orr_automation._model.speaker import Neighbor, Speaker, accepting, neighbor_order
from orr_automation._platforms.bird import config as rendering
from orr_automation._platforms.bird import policies
from orr_automation._platforms.bird.config import Addresses
from orr_automation._platforms.bird.files import OWN, Files
from orr_automation._platforms.bird.in_force import unstamped
from orr_automation._platforms.bird.protocols import Config
from orr_automation._platforms.bird.reader.rendered import meaning
from orr_automation._platforms.bird.reader.speaker import Reading
from orr_automation._platforms.bird.syntax import flattened, parse
from orr_automation._platforms.bird.writer import hooks, in_place
from orr_automation._platforms.bird.writer.patch import MARK
from orr_automation._platforms.common.compare import differences, is_stated
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.interface import RENDERED, Difference, Target

_UNCOMPARED = ("name", "loopback", "loopback6", "circle", "rival_reflectors")


def write(files: Files, target: Target, asked: Sequence[Difference]) -> None:
    has_config = any(parse(text) for text in files.texts.values())
    reading = Reading(files) if has_config else None
    sessions = (reading.config.sessions or reading.config.shut) if reading else []
    theirs = [each for each in sessions if not each.rendered]
    if reading is None or not (theirs or reading.template):
        if asked:
            _write_own(files, target.speaker, Addresses.of(target))
        return
    running = accepting(reading.running.speaker, (end.address for end in target.speaker.neighbors))
    if running.multipath and not running.view.ranking and target.speaker.view.ranking:
        raise NotWritableError(
            "BIRD cannot select per group here: `merge paths` would then share its own traffic "
            "among near and far gateways. ADD-PATH may serve"
        )
    operators = {end.address for end in running.neighbors if not end.rendered}

    def is_ours(each: Difference) -> bool:
        return bool(reading.template and each.neighbor and each.neighbor.address not in operators)

    for_theirs = [each for each in asked if not is_ours(each)]
    if theirs or any(each.setting.startswith("decision.") for each in asked):
        _write_theirs(files, reading, revised(running, target.speaker, asked), target, for_theirs)
    if reading.template:
        for_ours = [each for each in asked if is_ours(each) or not each.neighbor]
        speaker = revised(reading.rendered.own_speaker(running), target.speaker, for_ours)
        if theirs and speaker.view.ranking and not running.view.ranking:
            raise NotWritableError(
                "BIRD cannot select per group beside the operator's own sessions"
            )
        if not any(end.role == "client" for end in speaker.neighbors):
            speaker = replace(speaker, cluster_id=target.speaker.cluster_id)
        if not (target.speaker.asn or speaker.neighbors):
            speaker = target.speaker
        addresses = Addresses.of(target) if asked else reading.rendered.addresses()
        _write_own(files, speaker, addresses, _by_arrival(reading, speaker, for_ours))


def revised(running: Speaker, wanted: Speaker, asked: Sequence[Difference]) -> Speaker:
    """The running speaker with only these differences mended."""
    ends = {_key(end): end for end in running.neighbors}
    speaker = replace(running, **{name: getattr(wanted, name) for name in _UNCOMPARED})
    for each in asked:
        section, _, name = each.setting.rpartition(".")
        if each.setting == "session" and each.wanted:
            ends[_key(each.wanted)] = each.wanted
        elif each.setting == "session":
            del ends[_key(each.was)]
        elif each.neighbor:
            ends[_key(each.neighbor)] = replace(ends[_key(each.neighbor)], **{name: each.wanted})
        elif section == "decision":
            decision = speaker.decision.model_copy(update={name: each.wanted})
            speaker = replace(speaker, decision=decision)
        elif name == "policies":
            speaker = replace(speaker, policies={**speaker.policies, each.key or "": each.wanted})
        elif not section:
            speaker = replace(speaker, **{name: each.wanted})
    # Names carry no meaning, and a new one restarts a session, so they wait for a real change.
    for end in (end for end in wanted.neighbors if asked and _key(end) in ends):
        same = {name: getattr(end, name) for name in ("name", "group", "view", "receive")}
        ends[_key(end)] = replace(ends[_key(end)], **same)
    return replace(
        speaker,
        neighbors=tuple(sorted(ends.values(), key=neighbor_order)),
        cluster_id=wanted.cluster_id or speaker.cluster_id,
        policies={**wanted.policies, **speaker.policies},
    )


def _key(end: Neighbor) -> tuple[str, str]:
    return end.address, end.family


def _by_arrival(reading: Reading, speaker: Speaker, asked: Sequence[Difference]) -> set[str]:
    """Deterministic MED follows ADD-PATH session by session, since a change of it is a restart."""
    if not speaker.rival_reflectors or any(end.role != "internal" for end in speaker.neighbors):
        return set()
    changed = {
        each.neighbor.address for each in asked if each.neighbor and each.setting == "receive"
    }
    receiving = {end.address for end in speaker.neighbors if end.receive}
    return (reading.rendered.by_arrival() | changed) - receiving


def _write_own(
    files: Files, speaker: Speaker, addresses: Addresses, by_arrival: Collection[str] = ()
) -> None:
    text = rendering.render(speaker, addresses, by_arrival) if speaker.asn else ""
    if files.own is None:
        main = files.texts[files.main]
        if "orr_session" in Config(files).named:
            if meaning(parse(text)) <= meaning(Config(files).statements):
                return
            raise NotWritableError("orr's own statements are not in a file of their own")
        files.texts[files.main] += "\n" * (main[-1:] not in "\n") + f'include "{OWN}";{MARK}\n'
        files.own = join(dirname(files.main), OWN)
    if meaning(parse(text)) != meaning(parse(unstamped(files.texts.get(files.own, "")))):
        files.texts[files.own] = text


def _write_theirs(
    files: Files, reading: Reading, speaker: Speaker, target: Target, asked: list[Difference]
) -> None:
    before, had_code = dict(files.texts), files.filters in files.texts
    if not (asked or had_code):
        return
    _refuse_partial_policies(reading, asked)
    hooks.strip(files)
    if added := {
        each.wanted.address for each in asked if each.setting == "session" and each.wanted
    }:
        in_place.write_sessions(files, speaker, asked)
        found = differences(now := Reading(files).running.speaker, target)
        new = (each for each in found if each.neighbor and each.neighbor.address in added)
        # The policies that a new session was to get may be those that it has inherited.
        asked = [each for each in asked if each.setting != "policies"]
        asked += (each for each in found if each.setting == "policies")
        asked = [*asked, *(e for e in new if is_stated(e, now, target) or e.setting in RENDERED)]
    elif any(each.setting == "session" for each in asked):
        in_place.write_sessions(files, speaker, asked)
    in_place.write_settings(files, speaker, asked)
    if reading.template:
        speaker = replace(speaker, view=replace(speaker.view, ranking=None))
    addresses = Addresses.of(target) if asked or not hooks.is_intact(files) else None
    described = tuple(map(rendering.describable, speaker.neighbors))
    hooks.install(files, replace(speaker, neighbors=described), addresses, _used(files, speaker))
    if flattened(Config(files).statements) == flattened(reading.config.statements):
        files.texts = before


def _used(files: Files, speaker: Speaker) -> dict[str, Policy] | None:
    """The policies of orr's that the operator's sessions run; none if no session has a chain."""
    protocols = (each for each in Config(files).named.values() if not each.rendered)
    statements = (
        s for p in protocols for channel in p.channels.values() for s in channel.statements
    )
    chains = [chain for chain in map(policies.chain_in, statements) if chain is not None]
    if chains and "orr_session" in Config(files).named:
        raise NotWritableError("beside its own sessions, orr writes no policy for the operator's")
    names = (name for chain in chains for name in chain)
    return policies_used(names, speaker.policies) if chains else None


def _refuse_partial_policies(reading: Reading, asked: Sequence[Difference]) -> None:
    """Written anew, a filter would lose the statements that the model lacks."""
    texts = (each.text for each in reading.running.unmodelled)
    partial = tuple(f"{text.split()[1][:-1]}_" for text in texts if text.startswith("filter "))
    for name in (each.key for each in asked if each.setting == "policies"):
        if f"{name}_".startswith(partial):
            raise NotWritableError(f"filter {name} does more than orr can tell, so edit it by hand")
