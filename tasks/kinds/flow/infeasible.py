"""The diagnosis of a night on which the tasks and the seats do not fit, whatever the limits on the sums."""

import math
from collections.abc import Iterator
from dataclasses import fields

import polars as pl

from schemas.settings import Settings
from solvers.diagnosis.actions import Actions, find_actions
from solvers.diagnosis.blocks import Labelling, Lack, find_blocks, find_minimum_blocks
from solvers.diagnosis.inputs import RepairCosts
from solvers.diagnosis.repair import RepairResult, find_repair
from solvers.flow.result import FlowResult
from solvers.search import Search, TooLargeError
from tasks.kinds import Diagnosis
from tasks.kinds.flow.blocking import tabulate_blocks
from tasks.kinds.flow.model import FlowModel, diagnosis_input
from tasks.kinds.flow.phrases import limit_repair
from tasks.kinds.flow.remedies import advice, tabulate_actions, tabulate_repair
from tasks.scaling import exact
from tasks.words import amount, count, listing

BLOCKS_TOLD = 5  # in the notes, which are read in a terminal; the table blocking has them all


def diagnose_infeasible(model: FlowModel, result: FlowResult, search: Search) -> Diagnosis:
    search.on_progress("Finding what blocks the plan", None)
    inputs, costs = diagnosis_input(model), _repair_costs(model.settings)
    labelling = Labelling(inputs, result.plan.option)
    blocks = find_blocks(labelling)
    found = [part for part in (blocks, *find_minimum_blocks(labelling)) if len(part)]
    blocking = tabulate_blocks(model, labelling, found)
    actions = find_actions(labelling, blocks, costs, model.settings.max_actions)
    number = dict(blocking.blocks.filter(lack=int(Lack.SEATS)).select("index", "block").iter_rows())
    tables = {"blocking": blocking.table, "unblocking": tabulate_actions(model, actions.listed, number)}
    notes = [*_block_notes(model, blocking.blocks, actions)]
    del labelling  # its network is as large as the repair's
    try:
        repaired = find_repair(inputs, result.plan.option, costs, search)
    except TooLargeError:
        notes.append("No repair was sought: the prices are too far apart. Use never for one that is huge.")
    else:
        tables["repairs"] = tabulate_repair(model, repaired.repair)
        notes += _repair_notes(model, repaired, tables["repairs"].height)
    if left_out := actions.total - len(actions.listed):
        notes.append(
            f"Of {count(actions.total, 'action')} that each place one more, {left_out:,} are left out of the "
            f"table unblocking. Raise max_actions to list more."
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
        yield f"The table blocking has {count(rest.height, 'more block')}, short by {short:,} in all."
    for (cause,), lone in blocks.filter("is_lone").group_by("cause", maintain_order=True):
        names = lone["first"].unique().sort().to_list()
        lack = {
            "no_options": "no options",
            "rules": "only options that rules forbid",
            "max_worst": f"no option within max_worst {amount(model.settings.max_worst or 0)}",
        }
        where = " in some slot" if cause != "no_options" and model.task_slots.count() else ""
        many = f"{count(len(names), model.words.task)} have {lack[cause]}{where}: {listing(names)}."
        yield " ".join(lone["text"].unique(maintain_order=True)) if len(names) == 1 else many
        if cause == "no_options":
            yield from model.phrases.hints_for_no_options()


def _repair_notes(model: FlowModel, repaired: RepairResult, num_changes: int) -> Iterator[str]:
    settings = model.settings
    if repaired.least_max_worst is not None:
        least = repaired.least_max_worst / model.scale
        proven = limit_repair("max_worst", settings.max_worst or 0, least)[1]
        yield proven if repaired.is_proven else f"A full plan exists with max_worst {amount(least)}."
    elif settings.max_worst is not None and repaired.is_proven:
        yield "No value of max_worst gives a full plan on its own."
    if repaired.repair is None:
        never = [name for name, value in settings if name.startswith("price_") and value == "never"]
        way_out = f" Try a price in place of never for {listing(never, joint='or')}." if never else ""
        verdict = "exists" if repaired.is_proven else "was found in time"
        yield f"No repair {verdict} among the changes that may be made.{way_out}"
    elif not repaired.is_proven:
        yield (
            "The repair works, but a cheaper one may exist: "
            f"the search over which {model.words.units} to close was cut short."
        )
    limits = [name for name in ("max_total", "max_cost") if getattr(settings, name) is not None]
    if limits and num_changes:
        yield f"The repair leaves {listing(limits)} aside. allot repair raises a limit if it must."


def _repair_costs(settings: Settings) -> RepairCosts:
    """The settings price_* as the smallest whole numbers in the same proportions."""
    given = {field.name: getattr(settings, f"price_{field.name}") for field in fields(RepairCosts)}
    whole = {name: int(exact(price) * 10**6) for name, price in given.items() if price != "never"}
    divisor = math.gcd(*whole.values()) or 1
    return RepairCosts(**{name: price // divisor for name, price in whole.items()})
