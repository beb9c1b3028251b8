"""`orr init`, `orr schema`, and the reference pages."""

import json
import os
import re

import pytest
import yaml
from jsonschema import Draft7Validator

from orr_automation._api.load import load_routes
from orr_automation._api.project import init_project, intent_schema
from orr_automation._model.intent import Intent
from orr_automation._readers import limits
from orr_automation._readers.intent.shape import Either, Items, Named, Record, record_of
from orr_automation._readers.routes.cells import ROUTES
from orr_automation._tasks.inventory import open_nornir
from tests.readers.samples import NETWORK, load, problems, write
from tests.support import FIXTURES, ROOT, orr, shared

REFERENCE = "".join((ROOT / "docs" / f"intent{p}.md").read_text() for p in ("", "-sessions"))
INPUTS = (ROOT / "docs" / "inputs.md").read_text()
EXAMPLES = re.findall(r"```yaml\n(.*?)```", REFERENCE, re.DOTALL)
HEADINGS = {
    "Intent": "Top level",
    "ConfederationSession": "Confederation sessions",
    "IgpPrefix": "IGP prefixes",
    "NeighborRule": "Neighbor rules",
    "Rewrite": "Set",
}
VALIDATOR = Draft7Validator(intent_schema())


def records(shape, around=()):
    if isinstance(shape, Record) and shape.name not in around:
        yield shape
        for key in shape.keys.values() if shape.name != "Defaults" else ():
            yield from records(key.shape, (*around, shape.name))
    elif isinstance(shape, Items | Named | Either):
        yield from records(shape.long if isinstance(shape, Either) else shape.item, around)


def test_the_reference_lists_every_key_and_no_other():
    sections = {
        section.partition("\n")[0].strip().lower(): re.findall(
            r"^\| `(\w+)` \|(.*)\|(.*)\|$", section, re.MULTILINE
        )
        for section in re.split(r"^##+ ", REFERENCE, flags=re.MULTILINE)
    }
    for record in records(record_of(Intent)):
        name = HEADINGS.get(record.name, record.name).lower()
        [rows] = [sections[h] for h in {name, f"{name}s", f"{name[:-1]}ies"} if h in sections]
        assert sorted(row[0] for row in rows) == sorted(record.keys), record.name
        for key, default, meaning in rows:
            described = record.keys[key]
            assert (default.strip() == "required") == described.required, key
            if described.default not in (None, ""):
                assert default.strip() == f"`{str(described.default).lower()}`", key
            if getattr(described.shape, "kind", "") == "choice":
                assert all(f"`{c}`" in default + meaning for c in described.shape.choices), key


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda text: text.split(":")[0])
def test_the_examples_load(tmp_path, example):
    base, change = yaml.safe_load(EXAMPLES[0]), yaml.safe_load(example)
    data = base | change | {"routers": base["routers"] | change.get("routers", {})}
    assert len(load(tmp_path, data).routers) >= 4
    VALIDATOR.validate(json.loads(json.dumps(data)))


def test_the_inputs_page(tmp_path):
    for example in re.findall(r"```(?:csv|yaml)\n(.*?)```", INPUTS, re.DOTALL)[:2]:
        assert len(load_routes(write(tmp_path, example), NETWORK).med) == 2
    assert all(f"| `{column}` |" in INPUTS for column in ROUTES.names)
    for name, value in vars(limits).items():
        if name.isupper() and name not in ("MIB", "XZ_MEMORY"):
            stated = f"{value // limits.MIB:,} MiB" if value % limits.MIB == 0 else f"{value:,}"
            assert f" {stated}" in INPUTS.partition("## Limits")[2], name


@pytest.mark.parametrize("folder", ["own", "shared"])
def test_the_schema_accepts_the_cases(folder):
    files = list((FIXTURES if folder == "own" else shared("")).glob("cases/*/intent.yaml"))
    assert len(files) >= 10
    for file in [*files, FIXTURES / "readers" / "every-section.yaml"]:
        VALIDATOR.validate(json.loads(json.dumps(yaml.load(file.read_text(), yaml.CSafeLoader))))


@pytest.mark.parametrize(
    "text",
    [
        "router: {}",
        "version: 2",
        "asn: many",
        "routers: {a: {angle: 360}}",
        "routers: {a: {platform: none}}",
        "routers: {a: {vrfs: {red: {import_: []}}}}",
        "policies: {p: {terms: [{match: {none_of: [{any_of: [{color: 1}]}]}}]}}",
        "policies: {p: {terms: [{then: permit}]}}",
        "igp: {links: [{a: x, metric: 1}]}",
        "igp: {topology: {names: id}}",
        "groups: {g: {add_path: 0}}",
        "groups: {g: {clients: [{site: x}]}}",
        "defaults: {routers: {loopback: 10.0.0.1}}",
    ],
)
def test_the_schema_refuses(text):
    assert not VALIDATOR.is_valid(yaml.safe_load(text))


def test_the_schema_command():
    schema = json.loads(orr("schema").stdout)
    Draft7Validator.check_schema(schema)
    loopback = schema["definitions"]["Router"]["properties"]["loopback"]
    assert loopback["description"].startswith("Session address and next hop")


def test_the_starter_project_runs(tmp_path):
    assert orr("init", cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)}).returncode == 0
    folder = tmp_path / "inventory"
    check = ("check", folder / "intent.yaml", "--routes", folder / "routes.csv", "--format=json")

    def findings():
        found = json.loads(orr(*check).stdout)["findings"]
        return [(f["code"], f["routers"]) for f in found if f["severity"] != "info"]

    assert findings() == []
    data = yaml.safe_load((folder / "intent.yaml").read_text())
    Draft7Validator(json.loads((folder / "intent.schema.json").read_text())).validate(data)
    assert open_nornir(folder).inventory.hosts.keys() == data["routers"].keys()
    # What the starter's comment invites.
    write(folder, data | {"groups": {}}, "intent.yaml")
    assert findings() == [("suboptimal-exit", ["pe-east"])]


def test_init_overwrites_nothing(tmp_path):
    mine = write(tmp_path, "mine", "inventory/routes.csv")
    assert [problem.file for problem in problems(init_project, tmp_path)] == [str(mine)]
    assert [file.read_text() for file in mine.parent.iterdir()] == ["mine"]


def test_the_shell_completes_commands():
    asking = {"_ORR_COMPLETE": "complete_bash", "COMP_WORDS": "orr sch", "COMP_CWORD": "1"}
    assert orr(env=os.environ | asking).stdout.split() == ["schema"]
