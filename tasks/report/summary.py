"""A run in a few sentences, from its result tables alone."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from schemas.findings import Finding
from schemas.results import ROW_OUTCOMES
from tasks.clock import DayClock
from tasks.kinds.labels import LABELS, Labels
from tasks.records import Results
from tasks.report.seats import roster
from tasks.words import Words, amount, count, listing, words_for
from tasks.words import ordinal as ordinal

# The summary should fit a terminal's screen. The tables have the rest.
MOST_FINDINGS = 20
MOST_WARNINGS = 5
MOST_REPAIRS = 8
MOST_POINTS = 5
MOST_RANKS = 8
MOST_UNITS = 3

WITHOUT_FULL_PLAN = {
    "infeasible": "No full plan exists",
    "undecided": "Time ran out before a full plan was found or ruled out",
}


def words_of(results: Results) -> Words:
    return words_for(results.run["kind"], json.loads(results.run["settings"]).get("nouns"))


def labels_of(results: Results) -> Labels:
    return LABELS.get(results.run["kind"], Labels())


def criterion_names(results: Results) -> dict[str, str]:
    """What to call each criterion that the run has."""
    names = {
        "makespan": "finishing time",
        "lateness": "largest lateness",
        "worst": "worst dissatisfaction",
        "total": labels_of(results).total,
        "cost": labels_of(results).cost,
    }
    return {criterion: name for criterion, name in names.items() if results.run[criterion] is not None}


def criterion_text(results: Results, criterion: str, decimals: int = 6) -> str:
    """The run's value of a criterion. A finishing time is on the clock, if the starts were."""
    value, clock = results.run[criterion], DayClock.of(results.inputs)
    return clock.moment(value) if criterion == "makespan" and clock.unit else amount(round(value, decimals))


def front_criteria(results: Results) -> list[str]:
    """The criteria that the plans of a Pareto set trade against each other."""
    front = labels_of(results).front
    return ["worst", *front] if results.run["objective"] == "pareto3" else [*front]


def verdict(results: Results) -> str:
    """The outcome in one sentence."""
    run, words = results.run, words_of(results)
    if run["status"] == "invalid":
        errors = (results["findings"]["severity"] == "error").sum()
        return f"No plan was made: the input has {count(int(errors), 'error')}."
    people = results["assignments"]["task"].n_unique()
    if people == run["tasks"]:
        things, verb = count(people, words.task), "placed"
    else:
        noun = "request" if (results["assignments"]["reason"] == "unfilled").any() else words.seat
        things, verb = f"{count(run['tasks'], noun)} for {count(people, words.task)}", "filled"
    verb = f"{'is' if 1 in (run['assigned'], run['tasks']) else 'are'} {verb}"
    placed = f"{run['assigned']:,} of {things} {verb}" if run["unassigned"] else f"{things} {verb}"
    if not run["unassigned"] and run["tasks"] > 2:
        placed = f"all {placed}"
    if opening := WITHOUT_FULL_PLAN.get(run["status"]):
        return f"{opening}: {placed}" + ("." if run["unassigned"] else ", but not every limit is met.")
    return f"{placed[0].upper()}{placed[1:]}, and {_proof(results)}."


def _proof(results: Results) -> str:
    run = results.run
    if run["objective"] in ("pareto", "pareto3"):
        if run["status"] == "feasible":
            return f"the search stopped at the time limit with {count(run['solutions'], 'trade-off')} found"
        if run["solutions"] == 1:
            return "one plan is proven best on every criterion"
        return f"the {run['solutions']:,} best trade-offs are proven complete"
    if run["status"] == "optimal":
        return "the plan is proven best"
    is_greedy = json.loads(run["settings"]).get("method") == "greedy"
    how = "the plan follows the greedy rule" if is_greedy else "the plan is the best found in the time limit"
    return (
        how
        if run["bound"] is None
        else f"{how} (none can be below {DayClock.of(results.inputs).moment(run['bound'])})"
    )


def notes(results: Results) -> list[str]:
    return (results.run["notes"] or "").splitlines()


def findings(results: Results) -> list[Finding]:
    rows = results["findings"].drop("run_id", "dataset", "date")
    return [Finding(**row) for row in rows.iter_rows(named=True)]


class TableRows(NamedTuple):
    """What became of the rows of one input table."""

    table: str
    file: str
    in_file: int
    used: int
    rest: str  # by reason, such as "2 empty, 1 listed twice"


def row_counts(results: Results) -> Iterator[TableRows]:
    for (table, file), rows in results["row_counts"].group_by("input_table", "file", maintain_order=True):
        counts = dict(rows.select("outcome", "row_count").iter_rows())
        rest = [
            f"{number:,} {ROW_OUTCOMES[outcome]}" for outcome, number in counts.items() if outcome != "used"
        ]
        yield TableRows(table, file, sum(counts.values()), counts["used"], ", ".join(rest))


def ranks_received(results: Results) -> list[tuple[str, int]]:
    """How many got their 1st choice, their 2nd, and so on. Empty for a kind without choices."""
    if "ranks" not in labels_of(results).charts:
        return []
    placed = results["assignments"].filter(pl.col("unit").is_not_null())
    counts = placed.group_by("rank").len().sort("rank", nulls_last=True)
    return [("not listed" if rank is None else ordinal(rank), number) for rank, number in counts.iter_rows()]


def fullest_first(loads: pl.DataFrame) -> pl.DataFrame:
    """Sort units by how busy or full they are, and then by what a seat there is worth."""
    share = (pl.col("load") / pl.col("capacity")).fill_nan(0)
    keys = ["busy_time", share, "seat_value", "load"]
    return loads.sort([*keys, natural("unit")], descending=[*(True for _ in keys), False], nulls_last=True)


def natural(column: str) -> pl.Expr:
    """A sort key that puts s2 before s10.

    >>> pl.DataFrame({"id": ["s10", "s2", "r"]}).sort(natural("id"))["id"].to_list()
    ['r', 's2', 's10']
    """
    padded = pl.col(column).str.replace_all("([0-9]+)", "000000000${1}")
    return padded.str.replace_all("0*([0-9]{10,})", "${1}")


def summary_lines(results: Results) -> list[str]:
    lines = [f"{results.status}: {verdict(results)}"]
    if results.status != "invalid":
        lines += [f"  {line}" for line in (*notes(results), *_repairs(results), *_figures(results))]
        lines += [f"  {line}" for line in (*_trade_offs(results), *_rows(results))]
    found = findings(results)
    most = MOST_FINDINGS if results.status == "invalid" else MOST_WARNINGS
    lines += [f"  {finding.severity}: {finding}" for finding in found[:most]]
    if len(found) > most:
        lines.append(f"  ... and {len(found) - most:,} more in the table findings.")
    return lines


def _repairs(results: Results) -> Iterator[str]:
    """The changes. If they are too many to list, their totals by kind, and seats first."""
    repairs, is_seat = results["repairs"], pl.col("change").is_in(["raise_capacity", "raise_pool"])
    if repairs.height:
        yield "The cheapest repair found:"
    if repairs.height > MOST_REPAIRS:
        repairs, seats = (
            repairs.sort(~is_seat, maintain_order=True),
            int(repairs.filter(is_seat)["amount"].sum()),
        )
        others = repairs.filter(~is_seat).group_by("change", maintain_order=True).len().rows()
        totals = [f"{count(seats, words_of(results).seat)} added"] * (seats > 0)
        totals += [f"{count(number, 'change')} of the kind {change}" for change, number in others]
        yield f"  In all, {listing(totals, most=len(totals))}."
    yield from (f"  - {text}" for text in repairs["text"].head(MOST_REPAIRS))
    if repairs.height > MOST_REPAIRS:
        yield f"  ... and {repairs.height - MOST_REPAIRS:,} more in the table repairs."


def _figures(results: Results) -> Iterator[str]:
    run = results.run
    if criteria := [
        f"{name} {criterion_text(results, key)}" for key, name in criterion_names(results).items()
    ]:
        yield f"Plan:     {', '.join(criteria)}"
    if ranks := [f"{rank} {number:,}" for rank, number in ranks_received(results)]:
        rest = sum(number for _, number in ranks_received(results)[MOST_RANKS:])
        yield f"Choices:  {', '.join(ranks[:MOST_RANKS])}" + (f", lower {rest:,}" if rest else "")
    loads = fullest_first(results["loads"].filter(pl.col("load") > 0)).head(MOST_UNITS)
    if "loads" in labels_of(results).charts and loads.height:
        rows = loads.select("unit", "load", "capacity").iter_rows()
        fills = [
            f"{unit} ({load:,}, no limit)"
            if seats is None
            else f"{unit} ({load:,} of {seats:,})"
            if load <= seats
            else f"{unit} ({seats:,} + {load - seats:,} over)"
            for unit, load, seats in rows
        ]
        yield f"Fullest:  {listing(fills)}"
    if json.loads(run["settings"]).get("export") and (own := roster(results).columns[1:]):
        yield f"Lists:    they show each one's {listing(own, most=8)}; ignore leaves a column out"
    if run["previous_run_id"]:
        moved = results["changes"]["task"].n_unique()
        yield f"Moved:    {count(moved, words_of(results).task)} since the previous plan"


def _rows(results: Results) -> Iterator[str]:
    """A line for each table with rows that were not used, and one line for all the others."""
    tables = list(row_counts(results))
    lines = [
        f"{rows.table} {rows.used:,} of {rows.in_file:,} used ({rows.rest})" for rows in tables if rows.rest
    ]
    if whole := [f"{rows.table} {rows.used:,} of {rows.in_file:,}" for rows in tables if not rows.rest]:
        lines.append(f"{', '.join(whole)} used")
    for place, line in enumerate(lines):
        yield f"{'' if place else 'Rows:':<10}{line}"


def _trade_offs(results: Results) -> Iterator[str]:
    solutions = results["solutions"]
    if solutions.height < 2:
        return
    evenly = {round(step * (solutions.height - 1) / (MOST_POINTS - 1)) for step in range(MOST_POINTS)}
    shown = sorted(evenly | set(solutions["chosen"].arg_true()))
    names = criterion_names(results)
    yield f"Trade-offs ({len(shown)} of {solutions.height:,}; take another with --point N):"
    for row in solutions[shown].iter_rows(named=True):
        criteria = ", ".join(f"{names[key]} {amount(row[key])}" for key in front_criteria(results))
        yield f"  {row['solution']:>5}  {criteria}" + ("  <- chosen" if row["chosen"] else "")
