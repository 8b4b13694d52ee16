"""Describe the public surface of the installed release as plain data.

To pin a release, install it and run `python tests/release/surface.py > tests/release/COMMIT.json`.
"""

import contextlib
import dataclasses
import enum
import inspect
import io
import json
import pkgutil
import re

PACKAGES = ("flows", "tasks", "solvers", "schemas")

DOCUMENTED = """
flows.cli.main flows.night.nightly flows.many_nights.sites flows.many_nights.backfill
flows.many_nights.Outcome schemas.findings.InputUnavailableError schemas.findings.InvalidInputError
schemas.findings.Finding schemas.results solvers.diagnosis solvers.flow.engine.Engine
solvers.flow.weights.Weights solvers.kernel.kernel solvers.search.Search solvers.search.Status
solvers.search.CheckError solvers.search.TooLargeError tasks.folder tasks.kinds.fronts tasks.lottery
tasks.publish tasks.publish.commit.Published tasks.records.RawInput tasks.records.Results
tasks.records.Validated tasks.results tasks.scaling tasks.steps tasks.store tasks.words
""".split()  # noqa: SIM905
"""What the docs name, and the types that documented functions take, return and raise."""


def describe(thing):
    """The parameters of a function or class, the fields of a record, and the bases of an error."""
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return {"bases": [base.__name__ for base in thing.__mro__]}
    if isinstance(thing, enum.EnumMeta):
        return {"attributes": sorted(thing.__members__)}
    if not callable(thing):
        return {}
    parameters = inspect.signature(getattr(thing, "fn", thing)).parameters.values()
    facts = {"parameters": [_parameter(each) for each in parameters if not each.name.startswith("_")]}
    if inspect.isclass(thing):
        fields = (
            [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        facts["attributes"] = sorted(name for name in {*dir(thing), *fields} if not name.startswith("_"))
    return facts


def _parameter(parameter):
    """Such as `wait=60`, `*,force=False` or `**settings`. A default that is no plain value shows as `...`."""
    mark = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**", parameter.KEYWORD_ONLY: "*,"}
    text = mark.get(parameter.kind, "") + parameter.name
    if parameter.default is parameter.empty:
        return text
    is_plain = isinstance(parameter.default, bool | int | float | str | None)
    return f"{text}={parameter.default!r}" if is_plain else f"{text}=..."


def help_of(*words):
    from flows.cli import main

    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([*words, "--help"])
    return text.getvalue()


def flags_of(*words):
    return sorted(set(re.findall(r"(?m)^  (--[a-z-]+)", help_of(*words))))


def columns_of(results):
    return {
        name: [f"{column}: {dtype}" for column, dtype in frame.schema.items()]
        for name, frame in results.items()
    }


def _exported_names():
    for package in map(pkgutil.resolve_name, PACKAGES):
        inner = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        for module in [package, *(pkgutil.resolve_name(each.name) for each in inner if each.ispkg)]:
            yield from (f"{module.__name__}:{name}" for name in getattr(module, "__all__", ()))


if __name__ == "__main__":
    import flows
    from schemas.settings import Settings

    surface = {
        "names": {name: describe(pkgutil.resolve_name(name)) for name in [*_exported_names(), *DOCUMENTED]},
        "flags": {name: flags_of(name) for name in re.findall(r"(?m)^    ([a-z]+) ", help_of())},
        "settings": Settings().model_dump(mode="json"),
        "columns": columns_of(flows.solve({}).tables),
    }
    print(re.sub(r"\n {3,}|\n  (?=[]}])", " ", json.dumps(surface, indent=1)))
