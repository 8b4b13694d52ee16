"""A run in a few sentences, from its result tables alone."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from schemas.findings import Finding
from schemas.results import ROW_OUTCOMES
from tasks.clock import DayClock
from tasks.kinds.labels import LABELS, Labels
from tasks.records import Results
from tasks.report.seats import id_with_name, roster, told_with_names
from tasks.words import Words, amount, count, listing, ordinal, quoted_list, some, words_for, wrapped

# The summary should fit a terminal's screen. The tables have the rest.
MOST_FINDINGS = 20
MOST_WARNINGS = 5
MOST_REPAIRS = 8
MOST_POINTS = 5
MOST_RANKS = 8
MOST_UNITS = 3
MOST_PEOPLE = 5

WITHOUT_FULL_PLAN = {
    "infeasible": "No full plan exists",
    "undecided": "Time ran out before a full plan was found or ruled out",
}


_LABEL_WIDTH = 12
_CHANGES_IN_WORDS = {
    "allow": ("option", "allowed"),
    "drop_rule": ("rule", "dropped"),
    "drop_label": ("label", "dropped"),
    "drop_busy": ("busy time", "freed"),
    "release_from_group": ("release", "from a group"),
    "lower_minimum": ("minimum", "lowered"),
    "loosen_person": ("personal limit", "loosened"),
    "loosen_quota": ("quota", "loosened"),
    "raise_max_time": ("working time", "extended"),
    **dict.fromkeys(("raise_limit", "raise_size_limit", "raise_max_open"), ("limit", "raised")),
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
        return f"{opening}: {placed}" + (
            "." if run["unassigned"] else ", but a minimum or a limit is not met."
        )
    return f"{placed[0].upper()}{placed[1:]}, and {_proof(results)}."


def _proof(results: Results) -> str:
    run = results.run
    if run["objective"] in ("pareto", "pareto3"):
        if run["status"] == "feasible":
            return f"the search stopped at the time limit with {count(run['solutions'], 'trade-off')} found"
        if run["solutions"] == 1:
            return "one plan is proven best on every criterion"
        traded = _traded(results)
        return f"no plan is better on {'both' if len(traded) == 2 else 'all of'} {listing(traded)} (proven)"
    if run["status"] == "optimal":
        return "the plan is proven best"
    is_greedy = json.loads(run["settings"]).get("method") == "greedy"
    how = "the plan follows the greedy rule" if is_greedy else "the plan is the best found in the time limit"
    return (
        how
        if run["bound"] is None
        else f"{how} (none can be below {DayClock.of(results.inputs).moment(run['bound'])})"
    )


def _traded(results: Results) -> list[str]:
    names, criteria = criterion_names(results), front_criteria(results)
    if "worst" not in criteria:
        names["total"] = labels_of(results).total_in_short or labels_of(results).total
    return [names[key] for key in criteria]


def highlights(results: Results) -> list[str]:
    """The sentences that follow the verdict of a full plan. They name nobody."""
    run, said = results.run, []
    if run["status"] in ("optimal", "feasible") and (worst := _worst_received(results)):
        said.append(worst.sentence)
    if run["status"] == "optimal" and (others := run["solutions"] - 1):
        trade = f"{count(others, 'other plan')} {'trades' if others == 1 else 'trade'}"
        traded = _traded(results)
        what = " against ".join(traded) if len(traded) == 2 else f"{listing(traded)} against each other"
        said.append(f"{trade} {what}, and that list is proven complete.")
    return said


class _Worst(NamedTuple):
    name: str
    text: str
    sentence: str


def _worst_received(results: Results) -> _Worst | None:
    """The criterion `worst` as a rank or a score. None where an unlisted course or a rejection counts too."""
    choices, counted = results.inputs.get("choices"), results["assignments"].drop_nulls("dissatisfaction")
    if choices is None or counted.is_empty() or counted["rank"].has_nulls():
        return None
    if choices["rank"].has_nulls():
        score = amount(choices.select(pl.max("score")).item() - results.run["worst"])
        return _Worst("lowest score", score, f"Nobody is placed where they gave a score below {score}.")
    rank = ordinal(last := counted.select(pl.max("rank")).item())
    if results.run["unassigned"]:
        return _Worst("worst choice", rank, f"Nobody is placed below their {rank} choice.")
    sentence = "Everyone has their first choice." if last == 1 else f"Nobody is below their {rank} choice."
    return _Worst("worst choice", rank, sentence)


def figures(results: Results, decimals: int = 6) -> dict[str, tuple[str, str]]:
    """Each criterion's name and value for a reader, with `worst` as a rank or a score where it is one."""
    names = criterion_names(results)
    shown = {key: (name, criterion_text(results, key, decimals)) for key, name in names.items()}
    if worst := _worst_received(results):
        shown["worst"] = worst.name, worst.text
    return shown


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


def summary_lines(results: Results, width: int | None = None) -> list[str]:
    """The verdict, then labelled lines that are wrapped at `width`, then a line for each finding."""
    results, lines = told_with_names(results), [f"{results.status}: {verdict(results)}"]
    if results.status != "invalid":
        lines += [*(line for text in highlights(results) for line in wrapped(text, "  ", width)), ""]
        causes, others = _causes_and_other_notes(results)
        said = {"To fix": _repairs(results), "Why": _bullets(causes), "Notes": _bullets(others)}
        plan = dict(_plan(results))
        parts = said | plan if results.status in WITHOUT_FULL_PLAN else plan | said
        for label, texts in (parts | {"Compare": _trade_offs(results), "Rows": _rows(results)}).items():
            for place, text in enumerate(texts):
                margin = f"  {'' if place else label + ':'}".ljust(_LABEL_WIDTH)
                lines += wrapped(text, margin, None if label == "Compare" else width)
    found = findings(results)
    most = MOST_FINDINGS if results.status == "invalid" else MOST_WARNINGS
    lines += [""] * bool(found) + [f"  {finding.severity}: {finding}" for finding in found[:most]]
    if len(found) > most:
        lines.append(f"  ... and {len(found) - most:,} more in the table findings.")
    return lines


def _bullets(texts: Sequence[str]) -> list[str]:
    return [f"- {text}" for text in texts] if len(texts) > 1 else [*texts]


def _causes_and_other_notes(results: Results) -> tuple[list[str], list[str]]:
    """Set apart the notes that describe a block. Beside a repair, their advice is left to the report."""
    texts, causes, others = results["blocking"].select(pl.col("text").unique()), [], []
    for note in notes(results):
        if described := texts.filter(pl.lit(note).str.starts_with(pl.col("text")))["text"].to_list():
            causes.append(max(described, key=len) if results["repairs"].height else note)
        else:
            others.append(note)
    return causes, others


def _repairs(results: Results) -> list[str]:
    """The changes. If they are too many to list, their totals by kind, and seats first."""
    repairs, is_seat = results["repairs"], pl.col("change").is_in(["raise_capacity", "raise_pool"])
    if repairs.height < 2:
        return repairs["text"].to_list()
    opening = f"These {repairs.height:,} changes together (the cheapest repair found):"
    if repairs.height <= MOST_REPAIRS:
        return [opening, *_bullets(repairs["text"].to_list())]
    seats = int(repairs.filter(is_seat)["amount"].sum())
    totals = [f"{count(seats, words_of(results).seat)} added"] * (seats > 0)
    sorts = Counter(_CHANGES_IN_WORDS.get(change) for change in repairs.filter(~is_seat)["change"])
    others = sorts.pop(None, 0)
    totals += [f"{count(number, sort[0])} {sort[1]}" for sort, number in sorts.items() if sort]
    totals += [count(others, "other change")] * (others > 0)
    return [
        opening,
        *_bullets(repairs.sort(~is_seat, maintain_order=True)["text"].head(MOST_REPAIRS).to_list()),
        f"... and {repairs.height - MOST_REPAIRS:,} more in the table repairs.",
        f"In all, {listing(totals, most=len(totals))}.",
    ]


def _plan(results: Results) -> Iterator[tuple[str, list[str]]]:
    left_out = _with_nothing(results)
    if left_out.height:
        yield "Left out", [_called(results, left_out)]
    if received := ranks_received(results):
        ranks = [f"{rank} {number:,}" for rank, number in received[:MOST_RANKS]]
        rest = sum(number for _, number in received[MOST_RANKS:])
        yield "Choices", [", ".join(ranks) + (f", lower {rest:,}" if rest else "")]
    loads = fullest_first(results["loads"].filter(pl.col("load") > 0)).head(MOST_UNITS)
    if "loads" in labels_of(results).charts and loads.height:
        yield "Fullest", [listing([_fill(*row) for row in loads["unit", "load", "capacity"].iter_rows()])]
    shown = figures(results)
    if _worst_received(results) and results.status not in WITHOUT_FULL_PLAN:
        del shown["worst"]  # a highlight has said it
    if shown:
        yield "Plan", [", ".join(f"{name} {text}" for name, text in shown.values())]
    if json.loads(results.run["settings"]).get("export") and (own := roster(results).columns[1:]):
        yield "Lists", [f"they also show {quoted_list(own)}. To hide one, name it in ignore in allot.toml."]
    if results.run["previous_run_id"]:
        moved = results["changes"].select("task").unique()
        text = f"{count(moved.height, words_of(results).task)} since the previous plan"
        if (dropped := left_out.join(moved, "task", "semi")).height:
            text += f". No longer placed: {_called(results, dropped)}"
        yield "Moved", [text]


def _with_nothing(results: Results) -> pl.DataFrame:
    """The column `task`, for those who are placed nowhere."""
    plan, is_placed = results["assignments"], pl.col("unit").is_not_null()
    lacking = plan.filter(~is_placed).select("task").unique()
    return lacking.join(plan.filter(is_placed), "task", "anti") if lacking.height else lacking


def _called(results: Results, people: pl.DataFrame) -> str:
    first = people.sort(natural("task")).head(MOST_PEOPLE).select(id_with_name(results))
    return some(first.to_series().to_list(), people.height)


def _fill(unit: str, load: int, seats: int | None) -> str:
    if seats is None:
        return f"{unit} ({load:,}, no limit)"
    return (
        f"{unit} ({load:,} of {seats:,})" if load <= seats else f"{unit} ({seats:,} + {load - seats:,} over)"
    )


def _rows(results: Results) -> list[str]:
    """A line for each table with rows that were not used, and one line for all the others."""
    tables = list(row_counts(results))
    lines = [
        f"{rows.table} {rows.used:,} of {rows.in_file:,} used ({rows.rest})" for rows in tables if rows.rest
    ]
    if whole := [f"{rows.table} {rows.used:,} of {rows.in_file:,}" for rows in tables if not rows.rest]:
        lines.append(f"{', '.join(whole)} used")
    return lines


def _trade_offs(results: Results) -> list[str]:
    """A small table of plans from one end of the front to the other."""
    solutions = results["solutions"]
    if solutions.height < 2:
        return []
    evenly = {round(step * (solutions.height - 1) / (MOST_POINTS - 1)) for step in range(MOST_POINTS)}
    shown, names = solutions[sorted(evenly | set(solutions["chosen"].arg_true()))], criterion_names(results)
    columns = [
        ["plan", *map(str, shown["solution"])],
        *([names[key], *map(amount, shown[key])] for key in front_criteria(results)),
    ]
    aligned = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    marks = ["", *("  <- chosen" * is_chosen for is_chosen in shown["chosen"])]
    return ["  ".join(cells) + mark for *cells, mark in zip(*aligned, marks, strict=True)]
