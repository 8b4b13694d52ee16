"""Times typed as 1:30, 1h30 or 90 min. They become numbers in the table's unit, minutes unless it has one."""

import re
from collections.abc import Mapping

import polars as pl

from tasks.validate.sheet import Sheet

_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
_CLOCK = r"(?i)^(?<h>\d+):(?<m>[0-5]\d)(?::(?<s>[0-5]\d(?:\.\d+)?))?\s*(?<half>[ap]m)?$"
_SPOKEN = (
    r"(?i)^(?:(?<h>\d+(?:\.\d+)?)\s*(?:h|hrs?|hours?)\s*(?<rest>[0-5]\d)?)?\s*"
    r"(?:(?<m>\d+(?:\.\d+)?)\s*(?:m|mins?|minutes?))?\s*(?:(?<s>\d+(?:\.\d+)?)\s*(?:s|secs?|seconds?))?$"
)
_HEADER_UNITS = {
    "seconds": "s|secs?|seconds",
    "minutes": "mins?|minutes",
    "hours": "h|hrs?|hours",
    "days": "days",
}


def clock_seconds(text: pl.Expr) -> pl.Expr:
    def total(parts: pl.Expr, **weights: int) -> pl.Expr:
        amounts = [
            parts.struct[name].cast(pl.Float64, strict=False) * weight for name, weight in weights.items()
        ]
        return pl.when(pl.coalesce(amounts).is_not_null()).then(pl.sum_horizontal(amounts))

    clock = text.str.extract_groups(_CLOCK)
    shown, half = total(clock, h=3600, m=60, s=1), clock.struct["half"].str.to_lowercase()
    of_day = (
        pl.when(half.is_null())
        .then(shown)
        .when(shown < 13 * 3600)
        .then(shown % 43200 + (half == "pm") * 43200)
    )
    return pl.coalesce(of_day, total(text.str.extract_groups(_SPOKEN), h=3600, rest=60, m=60, s=1))


def in_time_unit(
    sheet: Sheet, readings: Mapping[str, pl.DataFrame], time_unit: str | None
) -> dict[str, pl.DataFrame]:
    """Turn `seconds` into `number`. Among plain numbers of no known unit, a time `is_mixed` and has none."""
    timed = [name for name in readings if sheet.table.columns[name].form in ("duration", "instant")]
    unit = time_unit or sheet.mapping.time_unit or _unit_in_headers(sheet, timed)
    plain = [readings[name]["number"] for name in timed]
    is_mixed = unit is None and any((numbers.is_finite() & (numbers != 0)).any() for numbers in plain)
    converted = {}
    for name, reading in readings.items():
        seconds = reading["seconds"]
        if unit == "seconds" and sheet.table.columns[name].form == "duration":
            seconds = seconds.zip_with(~reading["text"].str.contains(r"^\d+:\d\d$"), seconds // 60)
        numbers = pl.Series(seconds.to_numpy() / _SECONDS[unit or "minutes"], nan_to_null=True)
        filled = reading["number"] if is_mixed else reading["number"].fill_null(numbers)
        converted[name] = reading.with_columns(number=filled, is_mixed=seconds.is_not_null() & is_mixed)
    return converted


def _unit_in_headers(sheet: Sheet, names: list[str]) -> str | None:
    headers = " ".join(sheet.headers[sheet.keys[name]] for name in names if name in sheet.keys).lower()
    units = [
        unit
        for unit, words in _HEADER_UNITS.items()
        if re.search(rf"(?<![a-z'])({words})(?![a-z:])", headers)
    ]
    return units[0] if len(units) == 1 else None
