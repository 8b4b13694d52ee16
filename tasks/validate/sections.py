"""Find the section that a row names. A section's id need only be unique within its course."""

import polars as pl

from tasks.reshape.ids import loosely
from tasks.reshape.state import Row, TableState, places
from tasks.words import did_you_mean, quoted, quoted_list


def section_names(sections: pl.DataFrame) -> pl.DataFrame:
    """Each `name` of a section without its course beside it: its id, and course/section as in results."""
    listed = sections.select("course", "section").drop_nulls()
    whole = pl.concat_str("course", "section", separator="/")
    return pl.concat([listed.with_columns(name="section"), listed.with_columns(name=whole)])


def with_sections_found(
    state: TableState, frame: pl.DataFrame, name: str, courses: pl.Series, sections: pl.DataFrame, file: str
) -> pl.DataFrame:
    """The frame with a course in its column `name`, and in `section` one of that course's or null.

    Rows whose section is not found are reported and left out. Unknown courses are left for their own check.
    """
    if name in state.keys and state.keys[name] == state.keys.get("section"):
        frame = frame.with_columns(pl.lit(None, pl.String).alias(name))
    pair = [name, "section"]
    typed = frame.select(pair).unique(maintain_order=True)
    if name in state.listed:
        typed = pl.concat([typed, state.listed[name].select(name)], how="diagonal").unique(
            maintain_order=True
        )
    finder = _Finder(courses, sections, file, typed[name])
    found = pl.DataFrame(
        [finder.find(*row) for row in typed.iter_rows()],
        dict.fromkeys(("_course", "_section", "_fault"), pl.String),
        orient="row",
    )
    found = typed.hstack(found)
    frame = frame.join(found, pair, "left", nulls_equal=True, maintain_order="left")
    faulty = frame.drop_nulls("_fault").select(*pair, "_fault", *places(frame))
    faulty = faulty.unique(pair, keep="first", maintain_order=True)

    def describe(row: Row) -> str:
        return str(row["_fault"])

    state.add_rows("error", faulty.drop_nulls("section"), "section", describe)
    state.add_rows("error", faulty.filter(pl.col("section").is_null()), name, describe)
    if name in state.listed:
        alone = found.filter(pl.col("section").is_null()).select(name, "_course", "_fault")
        listed = (
            state.listed[name].join(alone, name, maintain_order="left").filter(pl.col("_fault").is_null())
        )
        state.listed[name] = listed.with_columns(pl.col("_course").alias(name)).drop("_course", "_fault")
    frame = frame.filter(pl.col("_fault").is_null()).drop(*pair, "_fault")
    return frame.rename({"_course": name, "_section": "section"})


Found = tuple[str | None, str | None, str | None]
"""A course, a section, and what is wrong."""


def _loose(text: str) -> str:
    return str(loosely(pl.Series([text])).item())


class _Finder:
    def __init__(self, courses: pl.Series, sections: pl.DataFrame, file: str, typed: pl.Series) -> None:
        self.file = file
        self.courses = dict(zip(loosely(courses), courses, strict=True)) | {each: each for each in courses}
        self.by_course: dict[str, list[str]] = {}
        for course, section in sections.select("course", "section").drop_nulls().iter_rows():
            self.by_course.setdefault(course, []).append(section)
        self.by_name: dict[str, list[tuple[str, str]]] = {}
        for course, section, name in section_names(sections).iter_rows():
            self.by_name.setdefault(name, []).append((course, section))
        self.has_sections_as_courses = any(
            each not in self.courses and each in self.by_name for each in typed.drop_nulls().unique()
        )

    def find(self, course: str | None, section: str | None) -> Found:
        if course is None:
            return (None, None, None) if section is None else self._alone(section)
        if section is not None:
            return self._within(course, section)
        if course not in self.courses:
            return self._alone(course) if course in self.by_name else (course, None, None)
        others = [owner for owner, _ in self.by_name.get(course, ()) if owner != course]
        if others and self.has_sections_as_courses:
            fault = f"{quoted(course)} could be that course or a section of {quoted(others[0])}."
            return None, None, f"{fault} Give the course and the section a column each."
        return course, None, None

    def _alone(self, name: str) -> Found:
        owners = self.by_name.get(name, [])
        if len(owners) == 1:
            return *owners[0], None
        if owners:
            courses, whole = quoted_list([course for course, _ in owners]), "/".join(owners[0])
            fault = f"{quoted(name)} is a section of {courses}."
            return None, None, f"{fault} Say which in a column course, or write it as {quoted(whole)}."
        if name in self.courses and name not in self.by_course:
            return name, None, None
        hint = did_you_mean(name, list(self.by_name)) or " Add it there, or correct it here."
        return None, None, f"{quoted(name)} is not a section in {self.file}.{hint}"

    def _within(self, typed: str, section: str) -> Found:
        course = self.courses.get(typed) or self.courses.get(_loose(typed))
        own = self.by_course.get(course or "", [])
        if course is None or section in own:
            return typed, section, None
        if not own:
            return None, None, f"{quoted(course)} has no sections in {self.file}. Leave the section blank."
        alike = pl.Series(own).filter(loosely(pl.Series(own)) == _loose(section))
        if len(alike) == 1:
            return typed, alike[0], None
        hint = did_you_mean(section, own) or f" It has {quoted_list(own)}."
        return None, None, f"{quoted(course)} has no section {quoted(section)} in {self.file}.{hint}"
