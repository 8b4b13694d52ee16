"""Rewrite the generated parts of the reference: `python -m docs.generate`.

A part stands between `<!-- generated: NAME ARGUMENTS -->` and `<!-- end -->`, where NAME is in `WRITERS`.
The meanings of columns are written by hand, in the last cell of each row, and are kept.
"""

import argparse
import ast
import importlib
import inspect
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import allotflow
from allotflow.cli import make_parser
from schemas.inputs import KINDS, Column, models
from schemas.objectives import SETTINGS_BY_OBJECTIVE
from schemas.results import Result, columns_of
from schemas.settings import UNLIMITED, Settings

ROOT = Path(__file__).parents[1]
PAGES = sorted((ROOT / "docs" / "reference").glob("*.md"))
PART = re.compile(r"(<!-- generated: ([^>]+) -->\n)(.*?)(<!-- end -->)", re.DOTALL)
MISSING = "MEANING MISSING"

SAMPLE_LINES = 4  # a header, and enough rows to show the pattern
SHARED_BY = 3  # an argument of so many commands is described once, for all of them
SHARED_COLUMNS = {"courses": models.Seats, "students": models.People, "meetings": models.When}
"""The columns that several tables have, by the one table that describes them."""
FORMS = {
    "count": "whole number",
    "instant": "number or date",
    "steps": "numbers",
    "flag": "yes or no",
    "word": "text",
}


def _table(header: str, rows: Iterable[Sequence[str]]) -> str:
    names = header.split(", ")
    lines = [names, ["---"] * len(names), *rows]
    return "\n".join("| " + " | ".join(re.sub(r"(?<!\\)\|", r"\|", c) for c in row) + " |" for row in lines)


def _meaning(column: str, old: str) -> str:
    """The last cell of the column's row in the part as it stands."""
    row = re.search(rf"^\| `{column}` \|.* \| (.+) \|$", old, re.MULTILINE)
    return row[1] if row else MISSING


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _sentence(text: str | None) -> str:
    return f"{text[0].upper()}{text[1:].rstrip('.')}." if text else MISSING


def write_kinds(old: str) -> str:
    rows = []
    for kind, tables in KINDS.items():
        main = [name for name, table in tables.items() if table.role == "main"]
        required = [name for name, table in tables.items() if table.role == "required"]
        optional = [name for name, table in tables.items() if not table.is_required]
        rows.append([f"`{kind}`", _code(main + required), _code(optional), _meaning(kind, old)])
    return _table("kind, tables, optional tables, use it to", rows)


def write_sample(old: str, path: str) -> str:
    lines = (ROOT / "data" / path).read_text("utf-8").splitlines()[:SAMPLE_LINES]
    example, name = path.split("/")
    return "\n".join([f"`{name}` of the example `{example}` starts:", "", "```text", *lines, "```"])


def _default(column: Column) -> str:
    if column.stand_in:
        return f"required, or `{column.stand_in}`" if column.is_required else f"as `{column.stand_in}`"
    if column.default is None and column.is_required:
        return "required"
    if column.default in (None, UNLIMITED):
        return "no limit" if column.is_limit else ""
    if isinstance(column.default, bool):
        return "yes" if column.default else "no"
    return f"{column.default[0] if column.form == 'steps' else column.default:g}"


def write_input(old: str, *names: str) -> str:
    """The columns of tables that are alike, each named as `kind.table`."""
    tables = [KINDS[kind][table] for kind, table in (name.split(".") for name in names)]
    columns: dict[str, Column] = {}
    for table in tables:
        columns |= {name: column for name, column in table.columns.items() if name not in columns}
    notes = []
    for other, model in SHARED_COLUMNS.items():
        if other != tables[0].name and issubclass(tables[0].model, model):
            shared = model.to_schema().columns
            columns = {name: column for name, column in columns.items() if name not in shared}
            notes.append(f"As in [`{other}`](#{other}): {_code(shared)}.")
    if tables[0].aliases:
        notes.append(f"Other names for the file or sheet: {_code(tables[0].aliases)}.")
    rows = (
        [f"`{name}`", FORMS.get(column.form, column.form), _default(column), _meaning(name, old)]
        for name, column in columns.items()
    )
    return "\n\n".join([_table("column, holds, default, meaning", rows), *notes])


def write_result(old: str, *tables: str) -> str:
    types = {name: dtype for table in tables for name, dtype in columns_of(table).items()}
    own = [name for name in types if name not in Result.to_schema().columns]
    rows = ([f"`{name}`", str(types[name].base_type()), _meaning(name, old)] for name in own)
    return _table("column, type, meaning", rows)


def write_objectives(old: str) -> str:
    rows = []
    for name in dict.fromkeys(name for objectives in SETTINGS_BY_OBJECTIVE.values() for name in objectives):
        kinds = (
            f"**{kind}**" if name == next(iter(objectives)) else kind
            for kind, objectives in SETTINGS_BY_OBJECTIVE.items()
            if name in objectives
        )
        rows.append([f"`{name}`", ", ".join(kinds), _meaning(name, old)])
    return _table("objective, kinds, minimises", rows)


def _applies_to(setting: str) -> str:
    """The kinds that take the setting, with their objectives unless all of them do."""
    kinds: dict[str, list[str]] = {}
    for kind, objectives in SETTINGS_BY_OBJECTIVE.items():
        if names := [name for name, settings in objectives.items() if setting in settings]:
            kinds.setdefault("" if len(names) == len(objectives) else f" ({_code(names)})", []).append(kind)
    if kinds == {"": list(SETTINGS_BY_OBJECTIVE)}:
        return "all"
    return "; ".join(", ".join(names) + objectives for objectives, names in kinds.items())


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def write_settings(old: str) -> str:
    rows = []
    for name, field in Settings.model_fields.items():
        default = "" if field.default in (None, []) else f"`{str(field.default).lower()}`"
        meaning, choices = field.description or MISSING, _choices(field.annotation)
        if name != "objective" and any(choice not in meaning for choice in choices):
            meaning += f" (one of {_code(choices)})"
        rows.append([f"`{name}`", default, _applies_to(name), meaning])
    return _table("setting, default, applies to, meaning", rows)


def _arguments(parser: argparse.ArgumentParser) -> Iterator[tuple[str, str, str]]:
    """Each argument as it is written, as the usage line shows it, and its help."""
    for action in parser._actions[1:]:  # the first is --help
        value = "" if action.nargs == 0 else str(action.metavar or action.dest.upper())
        written = " ".join([*action.option_strings[-1:], value]).strip()
        usage = written + "..." * (action.nargs in ("+", "*"))
        yield written, usage if action.required else f"[{usage}]", action.help or MISSING


def write_commands(old: str) -> str:
    parsers: Any = next(action.choices for action in make_parser()._actions if action.choices)
    uses = Counter((name, text) for parser in parsers.values() for name, _, text in _arguments(parser))
    shared = {name: text for (name, text), count in reversed(uses.most_common()) if count >= SHARED_BY}
    rows = ([f"`{name}`", text] for name, text in sorted(shared.items()))
    parts = ["## Arguments that several commands take", _table("argument, meaning", rows)]
    for command, parser in parsers.items():
        arguments, lines = list(_arguments(parser)), [f"allot {command}"]
        for usage in [usage for _, usage, _ in arguments] + ["[SETTINGS]"] * parser.awaits_settings:
            if len(lines[-1] + usage) > 80:
                lines.append("   ")
            lines[-1] += f" {usage}"
        parts += [
            f"## `allot {command}`",
            _sentence(parser.description),
            "\n".join(["```text", *lines, "```"]),
        ]
        if own := [[f"`{name}`", text] for name, _, text in arguments if shared.get(name) != text]:
            parts.append(_table("argument, meaning", own))
    return "\n\n".join(parts)


def _summary(thing: Any) -> str:
    if not thing.__doc__ or thing.__doc__.startswith(f"{thing.__name__}("):  # a dataclass makes one up
        return MISSING
    return " ".join(inspect.cleandoc(thing.__doc__).split("\n\n")[0].split())


def _stub(node: ast.AST, lines: list[str]) -> Iterator[str]:
    """The source of a public definition: signatures, docstrings and fields, without the code."""
    if isinstance(node, ast.AnnAssign):
        yield from lines[node.lineno - 1 : node.end_lineno]
    elif isinstance(node, ast.FunctionDef | ast.ClassDef) and not re.match("_(?!_getitem)", node.name):
        first, is_method = node.body[0], node.col_offset > 0
        start = min(each.lineno for each in [node, *node.decorator_list]) if is_method else node.lineno
        yield from [""] * is_method
        if ast.get_docstring(node):
            yield from lines[start - 1 : first.end_lineno]
        else:
            yield "\n".join(lines[start - 1 : first.lineno - 1]) + " ..."
        if isinstance(node, ast.ClassDef):
            yield ""
            for member in node.body:
                yield from _stub(member, lines)


def write_api(old: str) -> str:
    """All of `allotflow.__all__` but `Settings`, whose fields have a page of their own."""
    things = {name: getattr(allotflow, name) for name in allotflow.__all__ if name != "Settings"}
    errors = {name: each for name, each in things.items() if name.endswith("Error")}
    parts = []
    for name in sorted(things.keys() - errors, key=lambda name: (name != "solve", name.istitle(), name)):
        source = inspect.getsource(getattr(things[name], "fn", things[name]))  # a flow wraps its function
        stub = _stub(ast.parse(source).body[0], source.splitlines())
        parts += [f"### `{name}`", "\n".join(["```python", *stub, "```"])]
    rows = (
        [f"`{name}`", _code(base.__name__ for base in error.__bases__), _summary(error)]
        for name, error in errors.items()
    )
    return "\n\n".join([*parts, "### Errors", _table("error, is a, meaning", rows)])


def _signature(thing: Any) -> str:
    signature = inspect.signature(thing)
    parameters = []
    for each in signature.parameters.values():
        is_plain = each.default is each.empty or isinstance(each.default, int | float | str | None)
        parameters.append(each.replace(annotation=each.empty, default=each.default if is_plain else ...))
    return str(inspect.Signature(parameters)).replace("=Ellipsis", "=...")


def write_packages(old: str, *packages: str) -> str:
    """The functions and classes in the `__all__` of each package."""
    parts = []
    for package in map(importlib.import_module, packages):
        things = {name: getattr(package, name) for name in package.__all__}
        rows = (
            [f"`{name}{_signature(each)}`", _summary(each)] for name, each in things.items() if callable(each)
        )
        parts += [f"### `{package.__name__}`", _table("name, meaning", rows)]
    return "\n\n".join(parts)


WRITERS: dict[str, Callable[..., str]] = {
    name.removeprefix("write_"): writer
    for name, writer in dict(globals()).items()
    if name.startswith("write_")
}


def regenerated(page: str) -> str:
    def rewrite(part: re.Match[str]) -> str:
        name, *arguments = part[2].split()
        return f"{part[1]}\n{WRITERS[name](part[3], *arguments)}\n\n{part[4]}"

    return PART.sub(rewrite, page)


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(regenerated(path.read_text("utf-8")), "utf-8")
    if unfinished := [path.name for path in PAGES if MISSING in path.read_text("utf-8")]:
        raise SystemExit(f"Write what is marked {MISSING} in {', '.join(unfinished)}.")
