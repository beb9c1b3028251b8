"""Write the reference pages that come from the code: python scripts/generate_docs.py"""

import inspect
import pkgutil
import re
from enum import EnumType
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import typer

import orr_automation
from orr_automation import tasks
from orr_automation._cli import app
from orr_automation._model.findings import Code
from orr_automation._model.platforms import platform_names
from orr_automation._model.values import ROUTED
from orr_automation._platforms import platform_named

DOCS = Path(__file__).parent.parent / "docs"
MARK = "<!-- The rest of this page is written by scripts/generate_docs.py. -->\n"


def table(columns, rows):
    for row in (columns, ["---"] * len(columns), *rows):
        yield "| " + " | ".join(str(cell).replace("|", "\\|") for cell in row) + " |"


def codes():
    modules = pkgutil.walk_packages(orr_automation.__path__, "orr_automation.")
    loaded = (import_module(each.name) for each in modules if "__main__" not in each.name)
    return {
        value for module in loaded for value in vars(module).values() if isinstance(value, Code)
    }


def findings():
    rows = (
        (
            f"`{code.name}`",
            "unchecked" if code.unchecked else code.severity,
            code.meaning,
            code.cure,
        )
        for code in sorted(codes(), key=lambda code: code.name)
    )
    return table(("Code", "Severity", "Meaning", "Cure"), rows)


def commands(command=None, path="orr"):
    command = command or typer.main.get_command(app())
    if hasattr(command, "commands"):
        for name, each in command.commands.items():
            yield from commands(each, f"{path} {name}")
        return
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each not in arguments]
    usage = " ".join((path, *(each.metavar or f"[{each.name.upper()}]" for each in arguments)))
    yield from (f"### `{usage}`", "", inspect.cleandoc(command.help), "")
    if options:
        yield from (*table(("Option", "Meaning", "Default"), map(option, options)), "")


def option(it):
    kind = it.type_descriptor.annotation
    choices = ", ".join(f"`{each}`" for each in (kind if isinstance(kind, EnumType) else ()))
    meaning = " ".join(filter(None, ((it.help or "").replace("<", "&lt;"), choices)))
    default = (
        "required" if it.required else "" if it.default in (None, False) else f"`{it.default}`"
    )
    return ", ".join(f"`{name}`" for name in (*it.opts, *it.secondary_opts)), meaning, default


def orr_only(text):
    return lambda can: text(can) if can.selects else "no"


def counts(can):
    numbers = can.add_path_n
    return " to ".join(map(str, sorted({numbers[0], numbers[-1]}))) if numbers else "no"


FEATURES = {
    "`select` on the reflector": lambda can: ", ".join(can.selects) or "no",
    "Follows the IGP": orr_only(lambda can: not can.fixed_ranking),
    "Roots per group": orr_only(lambda can: can.max_roots or "any"),
    "Views": orr_only(lambda can: can.max_views or "no known limit"),
    "ORR families": orr_only(lambda can: ", ".join(can.orr_families)),
    "A view for each family": orr_only(lambda can: not can.view_per_session),
    "`fallback`": orr_only(lambda can: ", ".join(map(str, can.fallbacks)).lower()),
    "`positions` toward non-clients": lambda can: can.views_for_non_clients,
    "`enforce: client`, as the client": lambda can: can.client_enforcement,
    "`angle_community`": lambda can: can.angle_community,
    "ADD-PATH all": lambda can: (
        can.add_path_all and (not can.max_paths or f"up to {can.max_paths}")
    ),
    "ADD-PATH families": lambda can: (
        "all" if set(ROUTED) <= set(can.add_path_families) else ", ".join(can.add_path_families)
    ),
    "ADD-PATH N": counts,
    "ADD-PATH group-best": lambda can: can.group_best,
    "ADD-PATH for listed prefixes": lambda can: can.add_path_prefixes,
    "`best_external`": lambda can: can.best_external,
    "`diverse_path`": lambda can: can.diverse_path,
    "Confederation": lambda can: can.confederation,
    "ADD-PATH between member ASes": lambda can: can.confederation_add_path,
    "Route server": lambda can: can.route_server,
    "Route server, per-member best": lambda can: can.per_member_best,
    "Route server, ADD-PATH": lambda can: can.ebgp_add_path,
}


def platforms():
    def cell(platform, feature):
        values = {}
        for can in platform.capabilities:
            value = feature(can)
            word = ("no", "yes")[value] if isinstance(value, bool) else str(value)
            if word != next(reversed(values.values()), None):
                values[can.since] = word
        first, *later = values.items()
        return "; ".join((first[1], *(f"from {since}: {word}" for since, word in later)))

    every = [platform_named(name) for name in platform_names()]
    rows = [
        ("Oldest release", *(each.capabilities[0].since for each in every)),
        ("Default `release`", *(each.default_release for each in every)),
        *((name, *(cell(each, feature) for each in every)) for name, feature in FEATURES.items()),
    ]
    return table(("", *(each.title for each in every)), rows)


BY_ROOT, BY_CLIENT = "select: {by: root, roots: [pe1]}", "select: {by: client}"
GROUPS = {
    "iosxr": f"families: [ipv4], {BY_ROOT}",
    "junos": f"families: [ipv4], {BY_ROOT}",
    "sros": f"families: [ipv4, vpnv4], {BY_ROOT}",
    "eos": f"families: [ipv4], {BY_CLIENT}",
    "ios": "families: [ipv4], add_path: all",
    "frr": "families: [ipv4], add_path: all",
    "bird": f"families: [ipv4], {BY_ROOT}",
}


def diffs():
    """Import each platform's config backup, add one group, and plan it."""
    for name, keys in GROUPS.items():
        backup = DOCS.parent / "tests/fixtures/conformance" / name
        group = f"groups:\n  east: {{clients: [pe1], {keys}}}\n"
        with TemporaryDirectory() as folder:
            file = Path(folder, "intent.yaml")
            orr_automation.import_intent(file, files=[backup])
            file.write_text(file.read_text() + group)
            plan = orr_automation.plan(orr_automation.load_intent(file), configs=backup)
        yield from (f"## {platform_named(name).title}", "", f"```yaml\n{group}```", "")
        for section in (each for each in plan.result.sections if each.diff):
            diff = section.diff.partition("--- orr-filters.conf")[0].rstrip()
            link = f"../{backup.relative_to(DOCS.parent)}/{section.title}.conf"
            yield from (f"On [{section.title}]({link}):", "", f"```diff\n{diff}\n```", "")


def api():
    for module, name in ((each, name) for each in (orr_automation, tasks) for name in each.__all__):
        function = getattr(module, name)
        if inspect.isfunction(function):
            signature = inspect.signature(function)
            plain = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
            bare = signature.replace(parameters=plain, return_annotation=signature.empty)
            call = re.sub(r"<function (\w+) at \w+>", r"\1", str(bare))
            text = inspect.getdoc(function).replace("\n>>> ", "\n```pycon\n>>> ", 1)
            yield from (f"### `{name}`", "", f"`{name}{call}`", "", text, "```", "")


def pages():
    """Each page's path, and its text with the generated part up to date."""
    for generate in (api, commands, diffs, findings, platforms):
        path = DOCS / f"{generate.__name__}.md"
        written = path.read_text(encoding="utf-8").partition(MARK)[0]
        yield path, f"{written}{MARK}\n" + "\n".join(generate()).rstrip() + "\n"


if __name__ == "__main__":
    for path, text in pages():
        path.write_text(text, encoding="utf-8")
