"""Write docs/reference/ from the docstrings and the commands' help: `python -m docs.tools.reference`."""

import argparse
import inspect
import pkgutil
import re
import textwrap
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import cran_opt
import cran_opt.formulations
from cran_opt.cli.main import build_parser
from cran_opt.system.atomic import write_text

FOLDER = Path(__file__).parents[1] / "reference"

LINK_FORMULAS = "capacity noisy_capacity capacity_slope capacity_curvature bits_for_capacity whole_bits_for least_bits"
IN_OTHER_MODULES = [
    *(f"formulations.{name}" for name in cran_opt.formulations.__all__),
    "testing.assert_within_gap",
    "baselines.names",
    *(f"network.link.{name}" for name in LINK_FORMULAS.split()),
    "algorithms.paper.lower_level.solve_lower_level",
]

# The public methods and properties of each class. Its others serve the solvers, and may change.
MEMBERS = {
    "Batch": "items",
    "BatchCheck": "plot save_report to_dict",
    "BatchComparison": "plot save_report to_dict",
    "BatchResult": "plot to_dict",
    "Check": "plot save_report to_dict",
    "ChoiceTable": "replace plot",
    "Comparison": "details plot save_report to_dict",
    "Constraint": "parse",
    "Decoder": "effort",
    "Instance": "from_sinr from_gains replace grouped lower_level plot sinr dead active min_bits rate_set "
    "mbps_per_rate mbps_per_bit whole_bits",
    "Quantiser": "noise load",
    "Result": "plot to_dict",
    "Uplink": "replace to_table schedule_of plot sinr",
    "formulations.DiscreteModel": "allocation exclude",
    "formulations.RelaxedModel": "add objective problem climb move_to move_to_solution narrow allocation",
    "formulations.UniformModel": "set_rates move_to",
}

_SECTION = re.compile(r"^(Args|Attributes):\n((?: {4}.*\n?)+)", re.MULTILINE)
_ENTRY = re.compile(r"^ {4}(\S[^:\n]*): (.*(?:\n {8}.*)*)", re.MULTILINE)


def api() -> str:
    names = sorted(cran_opt.__all__)
    groups = {
        "Functions": [name for name in names if name[0].islower()],
        "Classes": [name for name in names if name[0].isupper()],
        "In other modules": IN_OTHER_MODULES,
    }
    parts = [
        "# The Python API",
        "`make docs` writes this page from the docstrings, which `help` also shows. "
        "[The overview](../commands.md) says which name\ndoes what. `cran_opt.__version__` is the version, as text.",
    ]
    for title, group in groups.items():
        parts.append(f"## {title}")
        for name in group:
            parts += _described(name)
    return "\n\n".join(parts) + "\n"


def _described(name: str) -> Iterator[str]:
    module, _, short = f"cran_opt.{name}".rpartition(".")
    item = getattr(pkgutil.resolve_name(module), short)
    yield f"### `{name}`"
    is_made_for_you = item.__doc__.startswith("What `") or item is cran_opt.InputError
    yield f"`{module}.{short}{'' if is_made_for_you else _parameters(item)}`"
    yield _docstring(item)
    for member_name in MEMBERS.get(name, "").split():
        member = getattr(item, member_name)
        parameters = "" if isinstance(member, property | cached_property) else _parameters(member)
        yield f"#### `{short}.{member_name}`"
        if parameters:
            yield f"`{member_name}{parameters}`"
        yield _docstring(member)


def _parameters(function: object) -> str:
    """Its signature without the types, which the descriptions give in words."""
    signature = inspect.signature(function)
    kept = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"]
    if any(p.default is ... for p in kept):
        return "(**changes)"
    return str(signature.replace(parameters=kept, return_annotation=signature.empty))


def _docstring(item: object) -> str:
    def as_table(section: re.Match[str]) -> str:
        return _table("Parameter" if section[1] == "Args" else "Attribute", _ENTRY.findall(section[2])) + "\n"

    return _SECTION.sub(as_table, inspect.getdoc(item) or "").strip()


def _table(heading: str, rows: list[tuple[str, str]]) -> str:
    cells = [(name.replace("|", " or "), " ".join(text.split()).replace("|", r"\|")) for name, text in rows]
    return "\n".join([f"| {heading} | Meaning |", "| --- | --- |", *(f"| `{name}` | {text} |" for name, text in cells)])


def subcommands() -> dict[str, argparse.ArgumentParser]:
    return next(action.choices for action in build_parser()._actions if isinstance(action.choices, dict))


def commands() -> str:
    """Each command's help. A titled group of options that several commands take stands once, at the end."""
    parsers = subcommands()
    options = {name: _groups(parser) for name, parser in parsers.items()}
    takers = Counter(title for groups in options.values() for title in groups)
    shared: dict[str, dict[str, str]] = {}
    parts = [
        "# The commands",
        "`make docs` writes this page from `cran-opt COMMAND --help`. [The overview](../commands.md) has the exit "
        "statuses.",
    ]
    for name, parser in parsers.items():
        summary, _, examples = str(parser.description).partition("\n\nexample:\n")
        parts += [f"## `cran-opt {name}`", f"`{parser.format_usage().removeprefix('usage: ').strip()}`"]
        parts += [f"{_capitalised(summary)}.", f"```console\n{textwrap.dedent(examples).strip()}\n```"]
        own, links = {}, []
        for title, rows in options[name].items():
            if takers[title] > 1 and not title.endswith(("arguments", "options")):
                shared.setdefault(title, {}).update(rows)
                heading = _heading(title)
                links.append(f"[{heading}](#{re.sub(r'[^a-z -]', '', heading).replace(' ', '-')})")
            else:
                own |= rows
        parts.append(_table("Argument", list(own.items())))
        if links:
            parts.append(f"It also takes the options for {'; '.join(links)}.")
    methods = next(parser.epilog for parser in parsers.values() if parser.epilog)
    parts += ["## Methods and their settings", f"```text\n{methods}\n```", "## Options that commands share"]
    for title, rows in shared.items():
        parts.append(f"### {_capitalised(_heading(title))}")
        if title != _heading(title):
            parts.append(f"{_capitalised(title)}:")
        parts.append(_table("Option", list(rows.items())))
    return "\n\n".join(parts) + "\n"


def _groups(parser: argparse.ArgumentParser) -> dict[str, dict[str, str]]:
    """The help of each argument, by the title of its group."""
    formatter, groups = parser._get_formatter(), {}
    for group in parser._action_groups:
        for action in group._group_actions:
            if action.dest != "help" and action.help != argparse.SUPPRESS:
                value = "" if action.nargs == 0 else formatter._format_args(action, action.dest.upper())
                spelling = f"{', '.join(action.option_strings)} {value}".strip()
                groups.setdefault(str(group.title), {})[spelling] = formatter._expand_help(action)
    return groups


def _heading(title: str) -> str:
    return re.split(r" \(|,", title)[0]


def _capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


PAGES = {"api.md": api, "commands.md": commands}

if __name__ == "__main__":
    for file_name, page in PAGES.items():
        write_text(FOLDER / file_name, page())
