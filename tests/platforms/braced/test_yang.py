"""Config and requests against the vendors' YANG models, which are not part of this project.

`ORR_YANG_JUNOS` and `ORR_YANG_SROS` each name a folder with one subfolder of `.yang` files for each
release, named after it (`24.4R1`, `26.3.R1`).
"""

import os
import re
from functools import cache
from itertools import permutations
from pathlib import Path

import pytest
from lxml import etree

from orr_automation._model.snapshot import RouterState
from orr_automation._platforms.capabilities import for_release
from orr_automation._platforms.common.braced import read_statements
from orr_automation._platforms.deployment import deployment_of
from orr_automation._platforms.sros import config as md_cli
from tests.platforms.braced import examples
from tests.platforms.braced.test_editing import revisions
from tests.platforms.braced.test_state import PATHS, SESSIONS
from tests.platforms.braced.yang import Model
from tests.standins import isis
from tests.support import PREFIX

FILES = {
    "junos": (
        "junos-conf-protocols*",
        "junos-conf-policy-options*",
        "junos-conf-routing-options*",
        *(f"junos-rpc-{name}@*" for name in ("bgp", "isis", "ospf", "route")),
    ),
    "sros": (
        *(f"nokia-{kind}{name}" for kind in ("conf", "state") for name in ("", "-router")),
        *(
            f"nokia-{kind}-router-{p}"
            for kind in ("conf", "state")
            for p in ("bgp", "isis", "ospf")
        ),
        "nokia-conf-policy-options",
        "nokia-conf-router-static-route",
        "nokia-types-*",
        "ietf-inet-types",
    ),
}

# What the edits ask of the default release, and an older one lacks.
BEYOND = {
    "17.4R1": "path-count 64|all-paths",
    **dict.fromkeys(("20.10.R1", "21.10.R1", "23.10.R1"), "multipath family vpn-|type = vpn-"),
}


def releases(*names):
    for name in names:
        variable = f"ORR_YANG_{name.upper()}"
        if folder := os.environ.get(variable):
            found = sorted(path for path in Path(folder).iterdir() if path.is_dir())
            assert found, f"{variable} holds no release"
            yield from (pytest.param(name, path, id=f"{name}-{path.name}") for path in found)
        else:
            skip = pytest.mark.skip(reason=f"{variable} names no folder of YANG models")
            yield pytest.param(name, None, marks=skip, id=name)


@cache
def model_of(name, folder):
    return Model(file for stem in FILES[name] for file in folder.rglob(f"{stem}.yang"))


def takes(name, model, words):
    if name == "sros":
        return model.takes(model.top("configure"), words[1:])
    words = words[3:] if words[1] == "groups" else words[1:]
    return any(model.takes(module, words) for module in model.modules)


def configs(name, platform, release):
    """Each example that the release can run, and each end of the range of N."""
    counts = for_release(platform.capabilities, release).add_path_n
    makers = examples.core, examples.enforced, examples.dual_stack, examples.confederation
    designs = [make(name) for make in (*makers, examples.exchange)]
    long_name = {"n" * 200: examples.WEST, "east": examples.EAST}
    designs += (
        examples.core(name, groups=long_name, reflector_add_path=n) for n in (2, counts[-1])
    )
    for design in designs:
        routers = {
            n: router.model_copy(update={"release": release}) if router.platform == name else router
            for n, router in design.routers.items()
        }
        deployment = deployment_of(design.model_copy(update={"routers": routers}))
        refused = {router for each in deployment.refused for router in each.routers}
        for router, target in deployment.targets.items():
            if router not in refused and deployment.platform(router) is platform:
                yield platform.render(target)


@pytest.mark.parametrize(("name", "folder"), [*releases("junos", "sros")])
def test_rendered_config(name, folder, platform):
    model = model_of(name, folder)
    found = {w for text in configs(name, platform, folder.name) for w in read_statements(text)}
    found.discard(("set", "apply-groups", "ORR"))
    assert len(found) > 100
    assert [" ".join(words) for words in sorted(found) if not takes(name, model, words)] == []


@pytest.mark.parametrize(("name", "folder"), [*releases("junos", "sros")])
def test_what_edits_add(name, folder, platform):
    model = model_of(name, folder)
    commands = {c for each in revisions(name) for c in platform.commands(each.old, each.new)}
    found = {words for each in commands for words in read_statements(each)}
    added = {w for w in found if w[0] in ("set", "/configure") and w[1] != "apply-groups"}
    assert len(added) > 100
    faults = [" ".join(words) for words in sorted(added) if not takes(name, model, words)]
    assert [each for each in faults if not re.search(BEYOND.get(folder.name, "$^"), each)] == []


@pytest.mark.parametrize(("name", "folder"), [*releases("junos", "sros")])
def test_the_check_refuses_what_the_capabilities_rule_out(name, folder, platform):
    beyond = for_release(platform.capabilities, folder.name).add_path_n.stop
    wrong = {
        "junos": f"""
            set protocols bgp group g family inet unicast add-path send path-count {beyond}
            set protocols bgp group g optimal-route-reflection igp-tertiary 10.0.0.1
            set protocols bgp group g neighbor 10.0.0.1 optimal-route-reflection
            set protocols bgp group g optimal-route-reflection igp-primary pe1
        """,
        "sros": f"""
            /configure router Base bgp group g add-paths ipv4 send {beyond}
            /configure router Base bgp group g add-paths ipv4 send all
            /configure router Base bgp group g cluster orr-location 256
            /configure router Base bgp group g route-server-client true
            /configure router Base bgp group g cluster cluster-id pe1
        """,
    }[name]
    assert not [w for w in read_statements(wrong) if takes(name, model_of(name, folder), w)]


@pytest.fixture
def exchanged(router):
    """Each request that the stand-in gets, and its reply."""
    found = []
    answer = router._answer

    def recording(session, rpc):
        request = etree.fromstring(etree.tostring(rpc))
        found.append((request, answer(session, rpc)))
        return found[-1][1]

    router._answer = recording
    router.serve(RouterState(paths=PATHS, sessions=SESSIONS))
    return found


@pytest.mark.parametrize(("name", "folder"), [*releases("sros")])
def test_sros_edits_filters_and_the_stand_ins_state(name, folder, exchanged, router, device):
    model = model_of(name, folder)
    router.edit('/configure router "Base" ospf 0 admin-state enable')
    router.serve_igp(isis.database(examples.core(name)))
    for design in (examples.core(name), examples.core(name, groups={})):
        revision = examples.revised(device.running(), design)
        device.load(revision.old, revision.new)
        device.commit(None)
        device.state([PREFIX], advertised=True)
    device.state(None)
    device.link_state()
    edits = [each for request, _ in exchanged for each in request.iterfind("{*}config/*")]
    pairs = (pair for each in revisions(name) for pair in permutations((each.old, each.new)))
    edits += (etree.fromstring(md_cli.edit(*pair))[0] for pair in pairs)
    filters = [each for request, _ in exchanged for each in request.iterfind("{*}filter/{*}state")]
    states = [etree.fromstring(reply)[0] for _, reply in exchanged if "<state" in (reply or "")]
    assert min(len(edits), len(filters), len(states)) > 5
    faults = {fault for each in edits for fault in model.faults(model.top("configure"), each)}
    for each in (*filters, *states):
        faults.update(model.faults(model.top("state"), each, values=False))
    faults = {each for each in faults if not re.search(BEYOND.get(folder.name, "$^"), each)}
    # Only dynamic neighbours need `peer-as` there, which the oldest models lack.
    assert faults <= {"statistics/peer-as"}


@pytest.mark.parametrize(("name", "folder"), [*releases("junos")])
def test_junos_state_requests_and_the_stand_ins_replies(name, folder, exchanged, router, device):
    model = model_of(name, folder)
    if "bgp-information" not in model.children(
        model.children(model.top("get-bgp-neighbor-information"))["output"]
    ):
        pytest.skip("this release's models do not describe replies")
    examples.push(device, examples.rendered(examples.dual_stack(name)))
    router.serve_igp(isis.database(examples.core(name)))
    exchanged.clear()
    device.state([PREFIX], advertised=True)
    device.link_state()
    faults = set()
    for request, reply in exchanged:
        if (rpc := etree.QName(request).localname) != "get-configuration":
            parts = model.children(model.top(rpc))
            faults.update(model.faults(parts["input"], request, values=False))
            faults.update(model.faults(parts["output"], [etree.fromstring(reply)], values=False))
    # The model has these flags as the values of an enumeration; routers take them as elements.
    assert faults == {"None/detail", "None/exact", "None/extensive"}
