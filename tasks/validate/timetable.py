"""Check what ties a timetable's tables together: slots, meetings, and the sections that choices name."""

import polars as pl

from schemas.config import CONFIG_FILE
from schemas.findings import Finding
from tasks.records import ROW
from tasks.validate.tables import Tables
from tasks.words import count, did_you_mean, quoted, quoted_list


def check_timetable(tables: Tables) -> None:
    if not {"choices", "courses", "sections"} <= tables.frames.keys():
        return
    _check_slots(tables)
    _check_named_sections(tables)
    _check_meetings(tables)
    _give_meetings_to_one_part(tables)
    _warn_of_blocked_sections(tables)


def _check_slots(tables: Tables) -> None:
    """Match the slots in which courses have seats with those in which they are chosen."""
    courses, choices, file = tables.frames["courses"], tables.frames["choices"], tables.file("choices")
    if not choices["slot"].count():
        if tables.settings.capacity_per == "slot":
            message = f"The setting capacity_per has no effect, since {file} has no slots. Add a column slot."
            tables.states["choices"].findings.append(Finding("warning", message, CONFIG_FILE))
        if courses["slot"].count():
            _set_slots_aside(tables, file)
        return
    if not courses["slot"].count():
        return
    state, chosen = tables.states["courses"], choices["slot"].drop_nulls().unique().sort()
    slots = courses.drop_nulls("slot").unique("slot", keep="first", maintain_order=True)
    strays = slots.filter(~pl.col("slot").is_in(chosen.implode()))
    state.add_rows(
        "error" if len(strays) == len(slots) else "warning",
        strays,
        "slot",
        lambda row: (
            f"No choice in {file} has the slot {quoted(row['slot'])}, so nobody can get these seats."
            + (did_you_mean(row["slot"], chosen.to_list()) or f" It has {quoted_list(chosen.to_list())}.")
        ),
    )
    in_slots = courses.filter(~pl.col("slot").has_nulls().over("course"))
    unheld = choices.join(in_slots, "course", "semi", maintain_order="left").drop_nulls("slot")
    unheld = unheld.join(courses, ["course", "slot"], "anti", maintain_order="left")
    tables.states["choices"].add_rows(
        "warning",
        unheld.unique(["course", "slot"], keep="first", maintain_order=True)
        if len(strays) < len(slots)
        else unheld.clear(),
        "course",
        lambda row: (
            f"{state.raw.file} gives {quoted(row['course'])} no seats in the slot {quoted(row['slot'])}, so "
            "nobody gets it then. If it does run then, add a row there."
        ),
    )


def _set_slots_aside(tables: Tables, file: str) -> None:
    state, courses = tables.states["courses"], tables.frames["courses"]
    key = state.keys.get("slot")
    problem = f"{file} has no slots, so this column cannot count. Give the choices a column slot"
    if courses["course"].is_duplicated().any():
        state.add("error", f"{problem}. If the rows of a course are its sections, name this section.", key)
        return
    way_out = state.setting(f"ignore = [{quoted(key)}]") if key else "take slot out of defaults"
    times = "To keep two courses from being taken together, give their days, start and end."
    state.add("warning", f"{problem}, or {way_out}. {times}", key)
    no_slot = pl.lit(None, pl.String).alias("slot")
    tables.frames["courses"] = courses.with_columns(no_slot)
    tables.times |= {
        name: times.with_columns(no_slot) for name, times in tables.times.items() if "slot" in times
    }


def _check_named_sections(tables: Tables) -> None:
    """Refuse choices of both a lecture and a lab, since one place would then have two ranks."""
    choices, sections = tables.frames["choices"], tables.frames["sections"]
    if not choices["section"].count() or not sections["part"].count():
        return
    owner = ["student", "slot", "course", "config"]
    parts = sections.select("course", "section", "config", "part")
    named = choices.join(parts, ["course", "section"], maintain_order="left")
    named = named.with_columns(pl.col("part", "section").first().over(owner).name.prefix("first_"))
    tables.states["choices"].add_rows(
        "error",
        named.filter(pl.col("part") != pl.col("first_part")).unique(owner, keep="first", maintain_order=True),
        "section",
        lambda row: (
            f"{quoted(row['student'])} chooses {quoted(row['first_section'])} and {quoted(row['section'])}, "
            f"which are of two parts of {quoted(row['course'])}, but a course counts once. "
            "Keep the choices of one part. To rule out a section of another, forbid it in a table rules."
        ),
    )


def _check_meetings(tables: Tables) -> None:
    dated, numbered = (
        [
            (name, times.drop_nulls(column)[ROW][0])
            for name, times in tables.times.items()
            if times[column].count()
        ]
        for column in ("date", "weeks")
    )
    if dated and numbered:
        (dates, date_row), (name, row) = dated[0], numbered[0]
        message = (
            f"These weeks cannot be compared with the date in {tables.states[dates].raw.file} "
            f"row {date_row}, since the first week's date is not known. "
            "Give weekdays and weeks throughout, or dates."
        )
        tables.states[name].add("error", message, tables.states[name].keys.get("weeks"), row)
    meetings = [times for name, times in tables.times.items() if name != "busy"]
    if (busy := len(tables.times.get("busy", ()))) and not any(map(len, meetings)):
        message = "cannot count, since no course says when it meets. Add a table meetings."
        tables.states["busy"].add("warning", f"The {count(busy, 'busy time')} here {message}")
    if "meetings" in tables.times:
        strays = tables.times["meetings"].drop_nulls(["course", "slot"]).unique(ROW, maintain_order=True)
        tables.states["meetings"].add_rows(
            "error",
            strays.join(tables.frames["courses"], ["course", "slot"], "anti", maintain_order="left"),
            "slot",
            lambda row: (
                f"{tables.file('courses')} has no row for {quoted(row['course'])} in the slot "
                f"{quoted(row['slot'])}. Add it there, or leave this blank."
            ),
        )


def _give_meetings_to_one_part(tables: Tables) -> None:
    """Give a whole course's meetings to one part of it, or its lecture would clash with its own lab."""
    sections = tables.frames["sections"].filter(pl.col("part").n_unique().over("course") > 1)
    if sections.is_empty():
        return
    leads = sections.filter(pl.col("part").eq_missing(pl.col("part").first().over("course", "config")))
    is_whole = pl.col("section").is_null() & pl.col("course").is_in(sections["course"].implode())
    for name, times in tables.times.items():
        if name != "busy":
            moved = times.filter(is_whole).drop("section")
            moved = moved.join(leads.select("course", "section"), "course", maintain_order="left_right")
            tables.times[name] = pl.concat([times.filter(~is_whole), moved], how="diagonal")


def _warn_of_blocked_sections(tables: Tables) -> None:
    """Warn of a section that overlaps its parent, or every section of another part of its course."""
    sections = tables.frames["sections"].filter(pl.col("part").n_unique().over("course") > 1)
    meetings = [times for name, times in tables.times.items() if name != "busy"]
    if sections.is_empty() or not meetings:
        return
    times = pl.concat(meetings, how="diagonal").join(sections, ["course", "section"], "semi")
    overlaps = times.join(times, ["course", "weekday"], suffix="_other").filter(
        pl.col("start") < pl.col("end_other"),
        pl.col("start_other") < pl.col("end"),
        (pl.col("date") == pl.col("date_other")).fill_null(True),
        (pl.col("weeks").list.set_intersection("weeks_other").list.len() > 0).fill_null(True),
    )
    pair, own = ["course", "section", "section_other"], sections.select("course", "section", "part", "config")
    pairs = sections.join(
        own, ["course", "config"], suffix="_other", nulls_equal=True, maintain_order="left_right"
    )
    pairs = pairs.filter(pl.col("part").ne_missing(pl.col("part_other"))).join(
        overlaps.select(*pair, clashes=True).unique(), pair, "left", maintain_order="left"
    )
    clashes, is_parent = pl.col("clashes").is_not_null(), pl.col("parent").eq_missing(pl.col("section_other"))
    blocked = pairs.filter(clashes & (is_parent | clashes.all().over("course", "section", "part_other")))
    tables.source("sections").add_rows(
        "warning",
        blocked.unique(["course", "section"], keep="first", maintain_order=True),
        "section",
        lambda row: (
            f"Nobody can take section {quoted(row['section'])} of {quoted(row['course'])}: it overlaps "
            f"{quoted(row['section_other'])}, and no other {quoted(row['part_other'])} that goes with it "
            "is free. Correct the times."
        ),
    )
