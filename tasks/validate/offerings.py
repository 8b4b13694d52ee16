"""Make the tables `courses` and `sections` agree, whichever of the two the user gave, and check them."""

import polars as pl

from schemas.settings import UNLIMITED
from tasks.records import ROW
from tasks.reshape.state import Row, TableState
from tasks.validate import id_checks
from tasks.validate.complete import empty_frame
from tasks.validate.tables import Tables
from tasks.words import quoted

NO_SEATS = {
    "capacity": UNLIMITED,
    "max_capacity": UNLIMITED,
    "overload_cost": [0.0],
    "min_load": 0,
    "can_close": False,
    "pool": None,
    "size_limit": None,
}
"""What a course has whose seats are in its sections."""
_SECTION = ["course", "section"]


def finish_offerings(tables: Tables) -> None:
    """Move a courses table's sections to `sections`, and give each course of those a row in `courses`."""
    frames, states = tables.frames, tables.states
    if "courses" not in frames or "sections" not in frames:
        if "sections" in states:  # then neither lists all that the other tables may name
            frames.pop("courses", None)
        return
    if "courses" in states and states["courses"].has("section"):
        _split(states["courses"], tables)
    elif "courses" in states and "sections" in states:
        _match_courses(states["sections"], tables)
    courses, sections = frames["courses"], frames["sections"].drop_nulls(_SECTION)
    is_divided = pl.col("course").is_in(sections["course"].implode())
    if "courses" in states and "sections" in states:
        _report_seatless(states["courses"], courses.filter(~is_divided), tables.file("sections"))
    if sections.is_empty():
        return
    if "courses" in states:
        _report_unused_seats(states["courses"], courses.filter(is_divided), sections)
    added = (
        sections.select("course")
        .unique(maintain_order=True)
        .join(courses, "course", "anti", maintain_order="left")
    )
    dtypes = tables.kind["courses"].dtypes
    frames["courses"] = pl.concat([courses, added], how="diagonal").with_columns(
        pl.when(is_divided).then(pl.lit(value, dtypes[name])).otherwise(name).alias(name)
        for name, value in NO_SEATS.items()
    )
    _warn_of_credits(tables.source("sections"), sections, courses)
    if _names_parts_throughout(tables.source("sections"), sections):
        _check_parents(tables.source("sections"), sections)


def _split(state: TableState, tables: Tables) -> None:
    """Read the rows of `courses` that have a section as sections."""
    rows, has_section = tables.frames["courses"], pl.col("section").is_not_null()
    if "sections" in tables.states and rows["section"].count():
        way_out = state.setting(f"ignore = [{quoted(state.keys.get('section', 'section'))}]")
        message = (
            f"Sections stand both here and in {tables.file('sections')}. Keep them in one, or {way_out}."
        )
        state.add("error", message, state.keys.get("section"))
    for name in ("part", "parent", "config"):
        strays = rows.filter(~has_section).drop_nulls(name)
        state.add_rows("error", strays, name, lambda _: "This is for a section, but the section is blank.")
    state.add_rows(
        "error",
        rows.filter(has_section).drop_nulls("slot"),
        "slot",
        lambda _: (
            "A section has no slot. Say when it meets, in columns days, start and end, and remove slot."
        ),
    )
    if rows["section"].count() and "sections" not in tables.states:
        tables.frames["sections"] = rows.filter(has_section).select(
            empty_frame(tables.kind["sections"]).columns
        )
        tables.frames["courses"] = rows.filter(~has_section)


def _match_courses(state: TableState, tables: Tables) -> None:
    """Spell the sections' courses as `courses` does, and warn of likely slips among the rest."""
    sections, known, file = tables.frames["sections"], tables.ids("courses"), tables.file("courses")
    named = tables.ids("sections")
    strangers, idle = named.filter(~named.is_in(known.implode())), known.filter(~known.is_in(named.implode()))
    pairs = id_checks.respellings(strangers, known)
    tables.frames["sections"] = id_checks.respell(state, sections, "course", pairs, file)
    if "sections" in tables.times:
        respelt = pl.col("course").replace(pairs["typed"], pairs["meant"])
        tables.times["sections"] = tables.times["sections"].with_columns(respelt)
    again = tables.frames["sections"].filter(~pl.struct(_SECTION).is_first_distinct())
    state.add_rows("error", again, "section", lambda row: f"{_name(row)} is listed twice. Keep one.")
    strangers = strangers.filter(~strangers.is_in(pairs["typed"].implode()))
    idle = idle.filter(~idle.is_in(pairs["meant"].implode()))
    id_checks.warn_off_roster(state, sections, "course", strangers, idle, file, is_whole=False)


def _name(row: Row) -> str:
    return f"Section {quoted(row['section'])} of {quoted(row['course'])}"


def _report_seatless(state: TableState, courses: pl.DataFrame, file: str) -> None:
    state.add_rows(
        "error",
        courses.filter("is_seatless", pl.col("size_limit").is_null()).drop_nulls("course"),
        "course",
        lambda row: f"{quoted(row['course'])} has no capacity, and no section in {file}. Give it either.",
    )


def _report_unused_seats(state: TableState, courses: pl.DataFrame, sections: pl.DataFrame) -> None:
    """Report what a course says of its seats, if that would have mattered beside its sections' seats."""
    parts = sections.group_by("course", "config", "part").agg(seats=pl.col("max_capacity").sum())
    configs = parts.group_by("course", "config").agg(pl.col("seats").min())
    seats = configs.group_by("course").agg(pl.col("seats").sum().clip(upper_bound=UNLIMITED))
    courses = courses.join(seats, "course", maintain_order="left")
    matters = {name: pl.col(name).is_not_null() for name in ("pool", "size_limit")}
    matters |= {"capacity": pl.col("capacity") < pl.col("seats"), "min_load": pl.col("min_load") > 0}
    for name, condition in (matters | {"can_close": pl.col("can_close")}).items():
        state.add_rows(
            "warning",
            courses.filter(condition).head(1),
            name,
            lambda row, name=name: (  # type: ignore[misc]
                f"The {name} of {quoted(row['course'])} is not used, nor that of any course with sections: "
                f"the seats are in those. Give each section its {name}."
            ),
        )
    state.add_rows(
        "error",
        courses.drop_nulls("slot"),
        "slot",
        lambda row: f"{quoted(row['course'])} has its seats in its sections, not in slots. Leave this blank.",
    )


def _warn_of_credits(state: TableState, sections: pl.DataFrame, courses: pl.DataFrame) -> None:
    """Warn, once each, of credits that seem to be given twice."""
    credits, config = pl.col("credits"), ["course", "config"]
    is_repeated = ((pl.col("part").n_unique() > 1) & (credits.n_unique() == 1)).over(config)
    is_in_both = pl.col("course").is_in(courses.filter(credits > 0)["course"].implode())
    for condition, problem, way_out in (
        (is_repeated, "Each part of {} has these credits", "give them to one part"),
        (is_in_both, "Both {} and its sections have credits", "give them in one place"),
    ):
        for row in sections.filter(condition & (credits > 0)).head(1).iter_rows(named=True):
            message = (
                f"{problem.format(quoted(row['course']))}, and they add up. If they count once, {way_out}."
            )
            state.add("warning", message, state.keys.get("credits"), row[ROW])


def _names_parts_throughout(state: TableState, sections: pl.DataFrame) -> bool:
    """Report a blank config or part beside filled ones, which could be any of them or one of its own."""
    for name, whole in (("config", ["course"]), ("part", ["course", "config"])):
        blank = sections.filter(pl.col(name).is_null() & (pl.col(name).count().over(whole) > 0))
        message = f"has no {name}, but others of that course have. Fill it in."
        state.add_rows("error", blank, name, lambda row, message=message: f"{_name(row)} {message}")  # type: ignore[misc]
        if len(blank):
            return False
    return True


def _check_parents(state: TableState, sections: pl.DataFrame) -> None:
    """Report each section that cannot be taken with its parent, its parent's parent and so on."""
    if not sections["parent"].count():
        return
    listed = {(row["course"], row["section"]): row for row in sections.iter_rows(named=True)}

    def fault(row: Row) -> str | None:
        parent = listed.get((row["course"], row["parent"]))
        if parent is None:
            return f"{quoted(row['course'])} has no section {quoted(row['parent'])}. Correct the parent."
        if parent["config"] != row["config"]:
            return (
                f"{_name(row)} has its parent in another config, but a student takes only one. Move either."
            )
        line: dict[str, Row] = {}
        while parent and parent["section"] not in line:
            line[parent["section"]] = parent
            parent = listed.get((row["course"], parent["parent"]))
        if row["section"] in line:
            return f"{_name(row)} is its own parent{', by way of others' * (len(line) > 1)}. Leave one blank."
        if rivals := [section for section, above in line.items() if above["part"] == row["part"]]:
            return (
                f"{_name(row)} needs {quoted(rivals[0])}, which is of the same part, but a student takes one "
                "section of each part. Tell them apart in a column part, as lecture and lab."
            )
        return None

    children = sections.drop_nulls("parent")
    faults = children.with_columns(
        fault=pl.Series(map(fault, children.iter_rows(named=True)), dtype=pl.String)
    )
    state.add_rows("error", faults.drop_nulls("fault"), "parent", lambda row: row["fault"])
