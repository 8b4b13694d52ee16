"""How people fared, for the report: overall, by group, and who is worst off."""

import json
from typing import Any

import polars as pl

from tasks.records import Results
from tasks.report.seats import id_with_name, people_input, roster
from tasks.report.summary import natural
from tasks.words import amount

MOST_BARS = 12  # side by side
MOST_GROUPS = 50  # rows of a table by group
MOST_NAMED = 200  # of those with no first choice
WORST_OFF = 10


def how_people_fared(results: Results) -> dict[str, Any] | None:
    """None for a kind, or an older run, that has no table `people`."""
    people = results["people"].filter(pl.col("wanted") > 0)
    if people.is_empty():
        return None
    firsts = results["assignments"].filter(rank=1)["task"].implode()
    people = people.with_columns(
        has_first=pl.col("task").is_in(firsts),
        missed=pl.col("wanted") - pl.col("placed"),
        who=id_with_name(results),
    )
    without_first = people.filter(~pl.col("has_first"))
    named = without_first.head(MOST_NAMED).sort(natural("task"))["who"].to_list()
    worst_off = people.filter((pl.col("missed") > 0) | (pl.col("total") > 0))
    worst_off = worst_off.sort("missed", -pl.col("placed"), "total", "lottery", descending=True).head(
        WORST_OFF
    )
    total = pl.when(pl.col("worst").is_not_null()).then("total")  # and not 0, for someone with nothing
    has_several = people["wanted"].max() != 1
    return {
        "count": people.height,
        "received": _bars(people["placed"]) if has_several else None,
        "totals": _bars(people.filter(pl.col("worst").is_not_null())["total"]),
        "without_first": {"count": len(without_first), "names": named},
        "worst_off": worst_off.select("task", "who", "placed", "wanted", "lottery", total=total).to_dicts(),
        "groups": [_by_group(people, labels) for labels in _groupings(results)],
    }


def _bars(values: pl.Series) -> list[tuple[str, int]]:
    """How many have each value; or each of some equal ranges, if the values are too many."""
    frame, value = values.cast(pl.Float64).to_frame("value"), pl.col("value")
    share = ((value - value.min()) / (value.max() - value.min()) * MOST_BARS).floor().clip(0, MOST_BARS - 1)
    bars = frame.group_by(bar=value if values.n_unique() <= MOST_BARS else share)
    rows = bars.agg(low=value.min(), high=value.max(), size=pl.len()).sort("bar").drop("bar").iter_rows()
    return [(amount(low) if low == high else f"{low:.3g}\u2013{high:.3g}", size) for low, high, size in rows]


def _groupings(results: Results) -> list[pl.DataFrame]:
    """A frame of task and label for each column that the setting `report_by` names, and for the tiers."""
    own, given = roster(results), people_input(results)
    named = {name.casefold() for name in json.loads(results.run["settings"]).get("report_by", [])}
    frames = [own.select("task", column) for column in own if column.name.casefold() in named - {"task"}]
    if "priority" in given.columns and given["priority"].n_unique() > 1 and "priority" not in named:
        frames.append(given.select("task", pl.col("priority").cast(pl.String)))
    return frames


def _by_group(people: pl.DataFrame, labels: pl.DataFrame) -> dict[str, Any]:
    column = labels.columns[1]
    labels = labels.select("task", label=pl.nth(1).str.split("|")).explode("label")
    members = people.join(labels, "task", "left").group_by(pl.col("label").fill_null("(blank)"))
    groups = members.agg(
        size=pl.len(),
        placed=pl.col("placed").mean(),
        filled=100 * pl.col("placed").sum() / pl.col("wanted").sum(),
        first=100 * pl.col("has_first").mean(),
        nothing=(pl.col("placed") == 0).sum(),
        total=pl.col("total").filter(pl.col("worst").is_not_null()).mean(),
    )
    shown = groups.sort("size", "label", descending=[True, False]).head(MOST_GROUPS).sort(natural("label"))
    return {"column": column, "rows": shown.to_dicts(), "more": groups.height - shown.height}
