"""Turn validated tables back into the columns of an input, so that they can be written and read again."""

import polars as pl

from schemas.inputs import KINDS, main_table
from schemas.inputs.headers import plain
from schemas.inputs.tables import ROSTER
from tasks.clock import DayClock
from tasks.records import ROW, Validated
from tasks.scaling import MAX_DECIMALS

_DAYS = dict(enumerate(("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")))


def as_written(validated: Validated) -> dict[str, pl.DataFrame]:
    """Each table of the kind. That of the people also has the columns that quotas name."""
    kind = str(validated.kind)
    frames = {name: validated.tables[name].drop(ROW) for name in KINDS[kind]}
    for name, frame in frames.items():
        labels = pl.col(pl.List(pl.String)).list.join("|")
        frames[name] = (_with_clock_times(frame) if "weekday" in frame else frame).with_columns(labels)
    if (clock := DayClock.of(validated.tables)).unit:
        frames["workers"] = frames["workers"].with_columns(_starts(frames["workers"]["start"], clock))
    if len(frames.get("quotas", ())):
        frames["quotas"] = (
            frames["quotas"].with_columns(map(_amount, ("min", "max"))).drop("min_share", "max_share")
        )
        key = main_table(kind).key[0]
        name = main_table(kind).refers[key]
        filled = {plain(column.name) for column in frames[name] if column.count()}
        traits = [each for each in frames["quotas"]["column"].unique().sort() if plain(each) not in filled]
        roster = validated.tables[ROSTER].select(pl.col("task").alias(key), *traits)
        frames[name] = (
            frames[name].drop(traits, strict=False).join(roster, key, "left", maintain_order="left")
        )
    return frames


def _starts(starts: pl.Series, clock: DayClock) -> pl.Series:
    """A crew's starts as clock times, if those say them exactly."""
    seconds = (starts * clock.seconds).round().cast(pl.Int64)
    if not (seconds / clock.seconds).round(MAX_DECIMALS).equals(starts):
        return starts
    is_short = clock.unit != "seconds" and not (seconds % 60).sum()  # among seconds, 8:30 would be 510
    times = (f"{each // 3600:02}:{each // 60 % 60:02}:{each % 60:02}" for each in seconds)
    return pl.Series(starts.name, [time[:-3] if is_short else time for time in times], pl.String)


def _with_clock_times(times: pl.DataFrame) -> pl.DataFrame:
    def clock(name: str) -> pl.Expr:
        parts = (part.cast(pl.String).str.zfill(2) for part in (pl.col(name) // 60, pl.col(name) % 60))
        return pl.concat_str(parts, separator=":")

    days = pl.col("weekday").replace_strict(_DAYS, return_dtype=pl.String)
    return times.with_columns(clock("start"), clock("end"), days=days).drop("weekday")


def _amount(name: str) -> pl.Expr:
    percent = (pl.col(f"{name}_share") * 100).round(4).cast(pl.String).str.strip_suffix(".0") + "%"
    return pl.coalesce(pl.col(name).cast(pl.String), percent)
