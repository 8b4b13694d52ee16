"""The diagnosis of a night with no full plan, whatever the limits on the sums: its causes and its repair."""

import math
from collections.abc import Iterator
from dataclasses import fields, replace

import numpy as np
import polars as pl

from schemas.settings import Settings
from solvers import flow
from solvers.arrays import Indices
from solvers.diagnosis.actions import Actions, find_actions
from solvers.diagnosis.blocks import Labelling, Lack, find_blocks, find_minimum_blocks
from solvers.diagnosis.inputs import RepairCosts, part_of
from solvers.diagnosis.repair import find_repair
from solvers.flow.closing import rules_of
from solvers.flow.measures import closable, loads_of
from solvers.flow.result import FlowResult
from solvers.flow.rules.barred import Barred, Pins
from solvers.search import Search, Status, TooLargeError
from tasks.kinds import Diagnosis
from tasks.kinds.flow.blocking import tabulate_blocks
from tasks.kinds.flow.meant import settings_meant
from tasks.kinds.flow.model import FlowModel, diagnosis_input
from tasks.kinds.flow.remedies import (
    FoundRepair,
    advice,
    closing_row,
    repairs_table,
    tabulate_actions,
    tabulate_repair,
)
from tasks.scaling import exact
from tasks.words import count, listing, with_article

BLOCKS_TOLD = 5  # in the notes, which are read in a terminal; the table blocking has them all
CHANGES_TOLD = 4  # of a repair that is not the cheapest
CONFLICTS_TOLD = 3  # fewer, as each takes several lines


def diagnose_infeasible(
    model: FlowModel, result: FlowResult, filled: Indices | None, search: Search
) -> Diagnosis:
    """Find why there is no full plan, and the way out. `filled` is the plan as more seats would fill it."""
    search.on_progress("Finding what blocks the plan", None)
    relaxed = flow_plan(model, result)
    plans = [result.plan.option, relaxed, *([] if filled is None else [filled])]
    causes = find_causes(model, result, plans, part_of(search, 1 / 3))
    tables, notes = dict(causes.tables), [*causes.notes]
    is_shown = result.status == Status.INFEASIBLE or not tables["blocking"].is_empty()
    if is_shown:
        notes += settings_meant(model, part_of(search, 1 / 4))
    elif not rules_of(model.problem):
        return Diagnosis(notes=tuple(notes))
    try:
        repaired = _cheapest_repair(model, plans, part_of(search, 1 / 2))
        repaired, other_way = _without_reopening(model, plans, repaired, part_of(search, 1 / 2))
    except TooLargeError:
        notes.append("No repair was sought: the prices are too far apart. Use never for one that is huge.")
    else:
        tables["repairs"] = repairs_table([]) if repaired.table is None else repaired.table
        notes += [*other_way, *_repair_notes(model, repaired, is_shown)]
    return Diagnosis(tables, notes=tuple(notes))


def flow_plan(model: FlowModel, result: FlowResult) -> Indices:
    """A plan that places as many as the seats allow, whatever the side rules and the limits on sums."""
    problem, goal = model.problem, model.goal
    if not rules_of(problem) and goal.max_total is None and goal.max_cost is None:
        return result.plan.option
    problem = _as_flow(model).problem
    is_barred = problem.is_forbidden.copy()
    for rule in problem.side_rules:
        is_barred[rule.barred] = True
    return flow.solve(replace(problem, is_forbidden=is_barred, side_rules=(), tier=None)).plan.option


def _as_flow(model: FlowModel) -> FlowModel:
    """The model with no side rules but those that bar options, and no minimum where a unit can close."""
    problem = model.problem
    barring = tuple(rule for rule in problem.side_rules if isinstance(rule, Barred))
    if not (problem.side_rules or problem.can_close.any()):
        return model
    min_load = np.where(problem.can_close, 0, problem.min_load)
    return replace(model, problem=replace(problem, min_load=min_load, side_rules=barring))


def find_causes(model: FlowModel, result: FlowResult, plans: list[Indices], search: Search) -> Diagnosis:
    """The blocks, if even the flow has no full plan, and else the conflicts between the rules.

    `plans` starts with the result's plan and its `flow_plan`.
    """
    if blocks := _blocks(model, plans[1]):
        return blocks
    blocking = pl.DataFrame(schema={"block": pl.Int64, "text": pl.String})
    if rules_of(model.problem):
        from tasks.kinds.flow.conflicts import tabulate_conflicts  # slow to import, as it needs SciPy

        has_limit = model.goal.max_total is not None or model.goal.max_cost is not None
        blocking = tabulate_conflicts(
            model, plans, result.status == Status.INFEASIBLE and not has_limit, search
        )
    texts = blocking.unique("block", maintain_order=True)["text"].to_list()
    notes = texts[:CONFLICTS_TOLD]
    if len(texts) > CONFLICTS_TOLD:
        notes.append(f"The table blocking has {count(len(texts) - CONFLICTS_TOLD, 'more conflict')}.")
    if not texts:
        notes.append("No set of rules that cannot hold together was found in time. Raise time_limit.")
    elif result.status == Status.UNDECIDED:
        notes.insert(0, "The search had no verdict, but the diagnosis then proved that no full plan exists.")
    return Diagnosis({"blocking": blocking}, notes=tuple(notes))


def _blocks(model: FlowModel, option: Indices) -> Diagnosis | None:
    """The tables `blocking` and `unblocking` for a plan that is the best of the flow. None if it is full."""
    relaxed = _as_flow(model)
    inputs = replace(diagnosis_input(relaxed), can_offer=not (model.problem.side_rules or model.is_divided))
    labelling = Labelling(inputs, option)
    blocks = find_blocks(labelling)
    if not (found := [part for part in (blocks, *find_minimum_blocks(labelling)) if len(part)]):
        return None
    blocking = tabulate_blocks(relaxed, labelling, found)
    actions = find_actions(labelling, blocks, _repair_costs(model.settings), model.settings.max_actions)
    number = dict(blocking.blocks.filter(lack=int(Lack.SEATS)).select("index", "block").iter_rows())
    tables = {"blocking": blocking.table, "unblocking": tabulate_actions(model, actions.listed, number)}
    notes = [*_block_notes(model, blocking.blocks, actions)]
    if actions.listed and any(
        not isinstance(r, Barred) or isinstance(r, Pins) for r in rules_of(model.problem)
    ):
        notes.append(
            "The single changes that place one more (table unblocking) count seats alone. "
            "The repair heeds every rule."
        )
    if actions.total > len(actions.listed):
        notes.append(
            f"The table unblocking lists {len(actions.listed):,} of {count(actions.total, 'single change')} "
            "that would each place one more (max_actions)."
        )
    return Diagnosis(tables, notes=tuple(notes))


def _block_notes(model: FlowModel, blocks: pl.DataFrame, actions: Actions) -> Iterator[str]:
    """The largest blocks, at least one of each lack, and in one note those with no way to any unit."""
    shared = blocks.filter(~pl.col("is_lone"))
    is_told = (pl.int_range(pl.len()) < BLOCKS_TOLD) | pl.col("lack").is_first_distinct()
    for block in shared.filter(is_told).iter_rows(named=True):
        own = [a for a in actions.listed if a.block == block["index"] and block["lack"] == Lack.SEATS]
        yield f"{block['text']} {advice(model, own, actions.num_spare_units)}".rstrip()
    if (rest := shared.filter(~is_told)).height:
        short = sum(rest["shortfall"].to_list())
        yield f"The table blocking has {count(rest.height, 'more shortage')}, of {short:,} in all."
    lacks_skill = (pl.col("cause") == "no_options") & pl.col("first").is_in(model.skilled)
    for (cause,), lone in blocks.filter("is_lone", ~lacks_skill).group_by("cause", maintain_order=True):
        names = lone["first"].unique().sort().to_list()
        lack = {
            "no_options": "no options",
            "rules": "only options that rules forbid",
            "busy": "no option outside their busy times",
            "ineligible": "no option that they are eligible for",
            "max_worst": "no option",
        }
        where = " in some slot" if cause != "no_options" and model.task_slots.count() else ""
        within = f"With {model.phrases.own_limit}, " if cause == "max_worst" else ""
        many = f"{within}{count(len(names), model.words.task)} have {lack[cause]}{where}: {listing(names)}."
        yield " ".join(lone["text"].unique(maintain_order=True)) if len(names) == 1 else many
        if cause == "no_options":
            yield from model.phrases.hints_for_no_options()


def _cheapest_repair(model: FlowModel, plans: list[Indices], search: Search) -> FoundRepair:
    """Repair the model as it is, and again with leave for every unit to close, which counts as one rule."""
    problem, costs = model.problem, _repair_costs(model.settings)
    could_close = model.validated is not None and (problem.min_load * ~problem.can_close).any()
    closing = costs.rule if could_close and costs.minimum is not None else None
    first = _repair(model, plans, costs, None, search if closing is None else part_of(search, 1 / 2))
    if closing is None or (first.cost is not None and first.cost <= closing):
        return first
    freed = replace(model, problem=replace(problem, can_close=np.ones_like(problem.can_close)))
    below = None if first.cost is None else first.cost - closing
    second = _repair(freed, plans, costs, below, search if below is None else part_of(search, 1 / 4))
    is_proven = first.is_proven and second.is_proven
    if second.table is None or second.cost is None:
        return first._replace(is_proven=is_proven)
    table = pl.concat([repairs_table([closing_row(model)]), second.table])
    return first._replace(table=table, cost=second.cost + closing, is_proven=is_proven)


def _without_reopening(
    model: FlowModel, plans: list[Indices], found: FoundRepair, search: Search
) -> tuple[FoundRepair, list[str]]:
    """Look for a repair that spares a cancelled course or an absent worker, if this one does not.

    It takes this one's place if it costs no more, and is otherwise told in a note.
    """
    if found.table is None or found.cost is None:
        return found, []
    raised = found.table.filter(change="raise_capacity")["unit"]
    is_reopened = model.unit_ids.is_in(raised.implode()).to_numpy() & (model.problem.max_capacity == 0)
    if not is_reopened.any():
        return found, []
    other = _cheapest_repair(replace(model, may_reopen=False), plans, search)
    if other.table is None or other.cost is None:
        return found, []
    if other.cost <= found.cost:
        return found._replace(table=other.table, cost=other.cost), []
    names, texts = listing(sorted(model.phrases.unit_names.filter(is_reopened))), other.table["text"]
    more = f" And {count(len(texts) - CHANGES_TOLD, 'more change')}." * (len(texts) > CHANGES_TOLD)
    return found, [f"{model.phrases.without(names)}: {' '.join(texts.head(CHANGES_TOLD))}{more}"]


def _repair(
    model: FlowModel, plans: list[Indices], costs: RepairCosts, below: int | None, search: Search
) -> FoundRepair:
    """The cheapest repair that costs less than `below`: a flow, unless the rules or the units need more."""
    problem = model.problem
    if problem.side_rules or problem.min_placed is not None or model.is_divided:
        from tasks.kinds.flow.rule_repair import repair_under_rules  # slow to import, as it needs SciPy

        return repair_under_rules(model, plans, costs, below, search)
    is_closed = closable(problem) & (loads_of(problem, plans[0]) == 0)
    found = find_repair(diagnosis_input(model), plans[1], costs, search, is_closed)
    cost = found.repair.cost(costs) if found.repair else None
    is_wanted = cost is not None and (below is None or cost < below)
    table = tabulate_repair(model, found.repair) if found.repair and is_wanted else None
    return FoundRepair(table, cost if is_wanted else None, found.is_proven, found.least_max_worst, True)


def _repair_notes(model: FlowModel, repaired: FoundRepair, is_needed: bool) -> Iterator[str]:
    settings = model.settings
    if repaired.least_max_worst is not None:
        least = model.phrases.limit(repaired.least_max_worst / model.scale)
        strictest = f"The strictest limit that gives a full plan on its own: {least}."
        yield strictest if repaired.is_proven else f"A full plan exists with {least}."
    elif settings.max_worst is not None and repaired.is_proven and repaired.has_tried_max_worst:
        yield "Loosening the limit (max_worst) gives no full plan on its own, however far."
    if repaired.table is None:
        never = [name for name, value in settings if name.startswith("price_") and value == "never"]
        way_out = f" Try a price in place of never for {listing(never, joint='or')}." if never else ""
        verdict = "exists" if repaired.is_proven else "was found in time"
        yield f"No repair {verdict} among the changes that may be made.{way_out}"
        return
    if repaired.table.is_empty():
        yield "The seats and rules do allow a full plan, which the search did not reach. Raise time_limit."
        return
    if "lower_minimum" in repaired.table["change"] and not any(
        table["can_close"].any()
        for table in model.tables.values()
        if table.schema.get("can_close") == pl.Boolean
    ):
        yield f"To let {with_article(model.words.unit)} close instead, give it yes in a column can_close."
    if not repaired.is_proven:
        yield "The repair works, but a cheaper one may exist: the search for it was cut short." + (
            "" if is_needed else " It is not proven that any is needed."
        )
    if limits := [name for name in ("max_total", "max_cost") if getattr(settings, name) is not None]:
        yield f"The repair leaves {listing(limits)} aside, so a limit may have to be raised too."


def _repair_costs(settings: Settings) -> RepairCosts:
    """The settings price_* as the smallest whole numbers in the same proportions."""
    given = {field.name: getattr(settings, f"price_{field.name}") for field in fields(RepairCosts)}
    whole = {name: int(exact(price) * 10**6) for name, price in given.items() if price != "never"}
    divisor = math.gcd(*whole.values()) or 1
    return RepairCosts(**{name: price // divisor for name, price in whole.items()})
