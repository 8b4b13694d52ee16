"""Check what the table `students` or `tasks` says of people: labels, demands and credits."""

import polars as pl

from tasks.reshape.state import Row, TableState, cell_words
from tasks.validate import id_checks
from tasks.validate.tables import Tables
from tasks.words import count, quoted


def check_people(tables: Tables) -> None:
    name = tables.main.refers.get(tables.main.key[0], "")
    if name not in tables.frames or "together" not in tables.frames[name]:
        return
    people, state = tables.frames[name], tables.states.get(name) or tables.states[tables.main.name]
    for column in ("together", "apart"):
        if people[column].count():
            _check_labels(state, people.rename({tables.kind[name].key[0]: "id"}), column)
    if "demand" in people:
        _check_demands(state, people, tables)
        _check_credits(state, people, tables)


def _check_labels(state: TableState, people: pl.DataFrame, name: str) -> None:
    """Report labels that would bind strangers, or nobody."""
    label, rows = pl.col(name), people.explode(name).drop_nulls(name)
    firsts = rows.with_columns(members=pl.len().over(name), is_own=(label == pl.col("id")).any().over(name))
    firsts = firsts.unique(name, keep="first", maintain_order=True)
    is_shared = pl.col("members") > 1
    state.add_rows(
        "error",
        firsts.filter(is_shared, label.str.to_lowercase().is_in(id_checks.PLACEHOLDERS)),
        name,
        lambda row: (
            f"{quoted(row[name])} would be a label that {row['members']:,} share. If it means none, "
            f"{state.setting(f'blank = [{quoted(row[name])}]')}. If it is a label, write another."
        ),
    )
    names_another = label.is_in(people["id"].implode()) & ~pl.col("is_own")
    names_another &= ~is_shared | label.str.contains(r"\pL")  # teams and people may both be numbered
    state.add_rows(
        "warning",
        firsts.filter(names_another),
        name,
        lambda row: (
            f"{quoted(row[name])} is read as a label, so it does not bind the one who has that id. Write one "
            f"label, such as {quoted(row[name])}, in the rows of all whom it is for."
        ),
    )
    alone = firsts.filter(~is_shared & ~names_another)
    others = f" The same holds for {count(len(alone) - 1, 'other label')}." * (len(alone) > 1)
    state.add_rows(
        "warning",
        alone.head(1),
        name,
        lambda row: f"Nobody else has {quoted(row[name])}, so it binds nobody.{others} Write several as a|b.",
    )
    id_checks.warn_of_near_duplicates(state, rows, name, firsts[name])


def _check_demands(state: TableState, people: pl.DataFrame, tables: Tables) -> None:
    settings, choices = tables.settings, tables.frame("choices")
    if settings.min_demand is None and not (people["min_demand"].count() or people["together"].count()):
        return
    wanted, least = pl.col("wanted"), pl.col("least")
    people = people.with_columns(
        wanted=pl.col("demand").fill_null(settings.demand),
        least=pl.coalesce("min_demand", pl.lit(settings.min_demand, pl.Int64)),
    )
    if has_slots := choices["slot"].count() > 0:
        slots = choices.group_by("student").agg(wanted=pl.col("slot").n_unique().cast(pl.Int64))
        people = people.update(slots, on="student", maintain_order="left")
    if "min_demand" in state.keys:  # a value for everybody stands for all that each one wants, if it is more
        is_own = pl.col("min_demand").ne_missing(state.defaults.get("min_demand"))
        state.add_rows(
            "warning" if has_slots else "error",
            people.filter(is_own & (pl.col("min_demand") > wanted)),
            "min_demand",
            lambda row: (
                f"The min_demand of {row['min_demand']} is above "
                + (
                    f"the {count(row['wanted'], 'slot')} chosen, which are all that can be filled."
                    if has_slots
                    else f"the demand of {row['wanted']}. Lower it, or raise the demand."
                )
            ),
        )
    governed = people.filter(pl.col("penalty").is_not_null(), least < wanted)
    others = f" So it is for {len(governed) - 1:,} more." * (len(governed) > 1)
    state.add_rows(
        "warning",
        governed.head(1),
        "penalty",
        lambda row: (
            f"{quoted(row['student'])} has a penalty, so min_demand does not apply: any of their courses may "
            f"be left out, each at that penalty.{others} To use min_demand, leave the penalty blank."
        ),
    )
    _warn_of_unlike_teams(state, people)


def _warn_of_unlike_teams(state: TableState, people: pl.DataFrame) -> None:
    members = people.explode("together").drop_nulls("together")
    members = members.with_columns(pl.col("student", "wanted").first().over("together").name.prefix("first_"))

    def describe(row: Row) -> str:
        return (
            f"{quoted(row['student'])} wants {count(row['wanted'], 'course')} and "
            f"{quoted(row['first_student'])} {row['first_wanted']}, but as the team "
            f"{quoted(row['together'])} they must get the same. "
            "Make their demands agree, or let the one who wants more go without, by min_demand."
        )

    unlike = members.filter(pl.col("wanted") != pl.col("first_wanted"))
    state.add_rows(
        "warning", unlike.unique("together", keep="first", maintain_order=True), "together", describe
    )


def _check_credits(state: TableState, people: pl.DataFrame, tables: Tables) -> None:
    named = [name for name in ("min_credits", "max_credits") if people[name].count()]
    if not named:
        return
    state.add_rows(
        "error",
        people.filter(pl.col("min_credits") > pl.col("max_credits")),
        "min_credits",
        lambda row: (
            f"The min_credits of {cell_words(row['min_credits'])} are above the max_credits of "
            f"{cell_words(row['max_credits'])}. Lower the one, or raise the other."
        ),
    )
    if not {"courses", "sections"} <= tables.frames.keys():
        return
    rows = pl.concat(tables.frames[name].select("course", "credits") for name in ("courses", "sections"))
    lacking = rows.filter(pl.col("credits").count().over("course") == 0)["course"].unique(maintain_order=True)
    if not rows["credits"].count():
        message = f"No course has credits to count. Add a column credits to {tables.file('courses')}."
        severity = "error" if (people["min_credits"] > 0).any() else "warning"
        state.add(severity, message, state.keys.get(named[0]))  # type: ignore[arg-type]
    elif len(lacking):
        others = f" and {count(len(lacking) - 1, 'other course')}" * (len(lacking) > 1)
        message = f"The credits of {quoted(lacking[0])}{others} are blank, and count as 0."
        tables.source("courses").add("warning", message, tables.source("courses").keys.get("credits"))
