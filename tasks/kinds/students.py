"""The kind `students`: `tasks` in the words of a school. Each course that a student needs is a task."""

import math
from dataclasses import replace

import polars as pl

from schemas.settings import Settings
from tasks.kinds import Tables
from tasks.kinds.checks.flow import check_students
from tasks.kinds.flow import flow_kind
from tasks.kinds.flow.build import amounts_scale, build_model
from tasks.kinds.flow.model import FlowModel
from tasks.kinds.flow.needs import student_lists
from tasks.kinds.flow.phrases import Phrases
from tasks.kinds.flow.priorities import priority_costs, with_priorities
from tasks.kinds.flow.repair import edit_course_seats, rule_repairs, seat_repairs, upsert, with_worst
from tasks.kinds.flow.units import course_units
from tasks.lottery import draw_people
from tasks.ranks import choice_values
from tasks.records import Previous, Validated
from tasks.words import ordinal, with_article


def build(validated: Validated, previous: Previous | None) -> FlowModel:
    choices, settings = validated.tables["choices"], validated.settings
    units, priorities = course_units(validated), priority_costs(validated.tables["priorities"])
    roster = draw_people(validated, previous)
    unranked = pl.Series([settings.unranked], dtype=pl.Float64)
    scale = amounts_scale(
        settings, units, choice_values(choices, settings), roster["penalty"], unranked, priorities["cost"]
    )
    lists, people = student_lists(choices, roster, units, settings, scale)
    lists = with_priorities(lists, priorities, units, scale)
    model = build_model(validated, previous, lists, units, people, scale)
    return replace(model, phrasing=_StudentPhrases, drawn_ids=roster["student"])


class _StudentPhrases(Phrases):
    def choice(self, option: int) -> str:
        ranks = self.model.option_rank
        return (
            f"{ordinal(int(ranks[option]))} choice" if ranks is not None and ranks[option] else "not listed"
        )

    def hints_for_no_options(self) -> list[str]:
        units, task = self.model.words.units, with_article(self.model.words.task)
        hint = f"To allow {units} that {task} did not list, set unranked to their dissatisfaction."
        return [hint] if self.model.settings.unranked is None else []


def _explain_absence(validated: Validated, student: str) -> str | None:
    needs_none = validated.tables["students"].filter(student=student, demand=0).height
    return f"{student} has a demand of 0, and so gets no {validated.words.unit}." if needs_none else None


def _allow(validated: Validated, rows: pl.DataFrame) -> Tables:
    choices, settings = validated.tables["choices"], validated.settings
    limit = math.inf if settings.max_worst is None else settings.max_worst
    new = _in_a_slot(rows.select("slot", student="task", course="unit"), choices)
    if choices["rank"].has_nulls():
        new, value = _scored(new, choices, limit), "score"
    else:
        new, value = _ranked(new, choices, settings, limit), "rank"
    rules = _with_slots_named(validated.tables["rules"], choices, new)
    choices = upsert(choices, new, ["student", "course", "slot"], value)
    if (settings.unranked or 0) > limit:  # the sections that no choice names were beyond the limit too
        any_section = new.with_columns(section=pl.lit(None, pl.String))
        choices = upsert(choices, any_section, ["student", "course", "slot", "section"], value)
    return {"choices": choices, "rules": rules}


def _scored(new: pl.DataFrame, choices: pl.DataFrame, limit: float) -> pl.DataFrame:
    new = with_worst(new, choices.with_columns(-pl.col("score")), ["student", "slot"], "score")
    least = choices.select(pl.col("score").max()).item() - limit
    return new.with_columns(score=(0.0 - pl.col("score")).clip(lower_bound=least).round(6))


def _ranked(new: pl.DataFrame, choices: pl.DataFrame, settings: Settings, limit: float) -> pl.DataFrame:
    """The rank after the student's last, or the nearest one that has a cost within the limit."""
    new = with_worst(new, choices, ["student", "slot"], "rank").with_columns(pl.col("rank").floor() + 1)
    if settings.rank_costs is None:
        return new.with_columns(
            pl.col("rank").clip(upper_bound=limit // 1 + 1 if limit < math.inf else limit)
        )
    within = [float(rank) for rank, cost in enumerate(settings.rank_costs, 1) if cost <= limit]
    nearest = [max((rank for rank in within if rank <= wanted), default=within[0]) for wanted in new["rank"]]
    return new.with_columns(rank=pl.Series(nearest))


def _in_a_slot(new: pl.DataFrame, choices: pl.DataFrame) -> pl.DataFrame:
    """Give a student who chose nothing, and so has no slot yet, one in which the new course runs."""
    if choices["slot"].null_count() == choices.height:
        return new
    slots = choices.group_by("course").agg(pl.col("slot").min())
    slot = pl.col("course").replace_strict(slots["course"], slots["slot"], default=choices["slot"].min())
    return new.with_columns(pl.col("slot").fill_null(slot))


def _with_slots_named(rules: pl.DataFrame, choices: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """Name the slot of each pin whose course is about to be listed in a second one."""
    listed = choices.join(new, ["student", "course"], "semi").unique(
        ["student", "course"], maintain_order=True
    )
    listed = listed.select(task="student", unit="course", rule=pl.lit("pin"), _listed="slot")
    rules = rules.join(listed, ["task", "unit", "rule"], "left", maintain_order="left")
    return rules.with_columns(pl.coalesce("slot", "_listed")).drop("_listed")


_REPAIRS = seat_repairs(edit_course_seats) | rule_repairs("students", "student", "courses", "sections")
_REPAIRS["allow"] = _allow
KIND = flow_kind(build, check=check_students, explain_absence=_explain_absence, repairs=_REPAIRS)

__all__ = ["KIND"]
