"""Why a task did not get a unit, from a result folder alone."""

from pathlib import Path

import polars as pl

from schemas.findings import InvalidInputError
from tasks.folder import read_results, read_used_previous, read_validated
from tasks.kinds import WhyNot, get_kind
from tasks.records import Results
from tasks.report.seats import id_of_name, with_names
from tasks.reshape.ids import as_known
from tasks.words import MAX_CANDIDATES, did_you_mean, quoted


def explain(folder: Path, task: str, unit: str | None = None) -> list[str]:
    """Say, in lines of text, why `task` did not get `unit`, or each option that it liked better."""
    folder = Path(folder).resolve()  # once, so that `latest` cannot move between two reads
    validated, results = read_validated(folder), read_results(folder)
    kind, words = get_kind(str(validated.kind)), validated.words
    task = as_known(pl.Series([task]), results["assignments"]["task"]).item()
    if task not in results["assignments"]["task"]:
        task = id_of_name(results, task)
    units = _names_of_units(results)
    unit = unit and as_known(pl.Series([unit]), units).item()
    if kind.explain_absence and (why := kind.explain_absence(validated, task)):
        return with_names(results, [why])
    _refuse_unknown(task, results["assignments"]["task"], words.task)
    if unit is not None:
        _refuse_unknown(unit, units, words.unit)
    why_not = WhyNot(validated, read_used_previous(folder), results, task, unit)
    return with_names(results, kind.explain(why_not))


def _names_of_units(results: Results) -> pl.Series:
    """The units of `loads`; and with sections also the courses, and each section as `course/section`."""
    long = results["sections"].select(pl.concat_str("course", "section", separator="/")).to_series()
    return pl.concat([results["loads"]["unit"], results["sections"]["course"], long.drop_nulls()])


def _refuse_unknown(name: str, known: pl.Series, noun: str) -> None:
    if name not in known:
        hint = did_you_mean(name, known.unique(maintain_order=True).head(MAX_CANDIDATES).to_list())
        hint = hint or f" Give the id, such as {quoted(known[0])}."
        raise InvalidInputError(f"This plan has no {noun} {quoted(name)}.{hint}")
