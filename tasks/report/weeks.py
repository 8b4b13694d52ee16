"""The data behind the report's view of one person's week, and of one section's list."""

from typing import Any

import polars as pl

from tasks.positions import positions
from tasks.records import Results
from tasks.report.seats import id_with_name, names, seats, unit_meetings
from tasks.report.summary import natural

MOST_SEATS = 400_000  # this cap and the next two bound the size of the file
MOST_WAITING = 20  # for each unit
MOST_REASONS = 20_000


def week_data(results: Results) -> dict[str, Any] | None:
    """None without sections, seats by slot or meetings. People and units are given by their places."""
    units = results["sections"].sort(natural("course"), natural("unit"))
    if units.is_empty():
        return None
    people = results["assignments"].select(pl.col("task").unique()).sort(natural("task"))["task"]

    def by_place(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.select(
            person=pl.Series(positions(rows["task"], people)),
            unit=pl.Series(positions(rows["unit"], units["unit"])),
        )

    taken, met = by_place(seats(results)).sort("person", "unit"), unit_meetings(results)
    waiting = by_place(results["waitlist"].filter(pl.col("position") <= MOST_WAITING))
    reasons = results["unfilled"].head(MOST_REASONS)
    units = units.join(results["loads"].select("unit", "load", "capacity"), "unit", maintain_order="left")
    return {
        "people": people.to_list(),
        "labels": people.to_frame().select(id_with_name(results)).to_series().to_list()
        if names(results).height
        else None,
        "units": units.select(
            "unit", "course", "section", "slot", "part", "meets", "load", "capacity"
        ).to_dicts(),
        "seats": taken.head(MOST_SEATS).to_dict(as_series=False),
        "is_cut": taken.height > MOST_SEATS,
        "waiting": waiting.to_dict(as_series=False),
        "most_waiting": MOST_WAITING,
        "meetings": met.with_columns(unit=positions(met["unit"], units["unit"])).to_dicts()
        if met.height
        else [],
        "reasons": {"person": positions(reasons["task"], people).tolist(), "text": reasons["text"].to_list()},
    }
