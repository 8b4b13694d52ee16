"""Why a task did not get a unit, from a result folder alone."""

from pathlib import Path

import polars as pl

from schemas.findings import InvalidInputError
from tasks.folder import read_results, read_validated
from tasks.words import MAX_CANDIDATES, WORDS, amount, did_you_mean, quoted


def explain(folder: Path, task: str, unit: str | None = None) -> list[str]:
    """Lines of plain text. Without `unit`, they cover each option that the task liked better."""
    folder = Path(folder).resolve()  # once, so that `latest` cannot move between two reads
    validated, results = read_validated(folder), read_results(folder)
    words = WORDS[str(validated.kind)]
    if validated.kind == "students" and validated.tables["students"].filter(student=task, demand=0).height:
        return [f"{task} has a demand of 0, and so gets no course."]
    _refuse_unknown(task, results["assignments"]["task"], words.task)
    if unit is not None:
        _refuse_unknown(unit, results["loads"]["unit"], words.unit)
    if validated.kind in ("tasks", "students"):
        from tasks.diagnosis.explain_flow import FlowExplainer
        from tasks.kinds.flow.restore import restore

        return FlowExplainer(*restore(folder), results).explain(task, unit)
    if validated.kind == "workers":
        from tasks.diagnosis.explain_workers import WorkersExplainer

        return WorkersExplainer(validated, results, task).explain(unit)
    return [
        _placement(results["assignments"].row(by_predicate=pl.col("task") == task, named=True)),
        f"Every {words.task} may go to every {words.unit}, so no rule or seat kept it from another: the plan "
        "is chosen as a whole. Chains of moves are explained for the kinds tasks and students.",
    ]


def _refuse_unknown(name: str, known: pl.Series, noun: str) -> None:
    if name not in known:
        hint = did_you_mean(name, known.unique(maintain_order=True).head(MAX_CANDIDATES).to_list())
        raise InvalidInputError(f"This plan has no {noun} {quoted(name)}.{hint}")


def _placement(row: dict) -> str:
    if row["unit"] is None:
        return f"{row['task']} is not placed."
    details = ""
    if row["start_at"] is not None:
        details = f", from {row['start_at']} to {row['end_at']}"
    elif row["start"] is not None:
        details = f", from {amount(row['start'])} to {amount(row['end'])}"
    elif row["resource"] is not None:
        details = f", with a resource of {amount(row['resource'])}"
    return f"{row['task']} went to {row['unit']}{details}."
