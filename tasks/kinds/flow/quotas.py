"""From the table `quotas` to side rules: a clause for each bound at each unit, and who is not eligible."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from solvers.arrays import Mask
from solvers.flow.problem import NONE, FlowProblem
from solvers.flow.rules.barred import Ineligible
from solvers.flow.rules.base import join
from solvers.flow.rules.people import Quotas
from tasks.kinds.flow.model import StatedRule
from tasks.kinds.flow.units import is_in_first_part
from tasks.positions import positions
from tasks.records import ROW, Validated
from tasks.scaling import exact
from tasks.words import count

_BOUNDS = ["min", "max", "min_share", "max_share"]


def quota_rules(
    validated: Validated, problem: FlowProblem, units: pl.DataFrame, people: pl.DataFrame
) -> Iterator[StatedRule]:
    """State the quotas. A clause of `Quotas` has the quota's row, and its `bound`, `amount` and `place`."""
    given = validated.tables["quotas"]
    if given.is_empty():
        return
    traits = given.select("column", "value").unique(maintain_order=True).with_row_index("trait")
    has_trait = _traits(traits, people, validated.tables["roster"])
    quotas = given.with_row_index("quota").join(traits, ["column", "value"], maintain_order="left")
    scopes = _scopes(quotas, units)
    is_ban = (pl.col("max") == 0) | (pl.col("max_share") == 0)
    if (bans := scopes.join(quotas.filter(is_ban), "quota", maintain_order="left")).height:
        option, ban = join(problem.option_unit, bans["index"].to_numpy())
        is_barred = has_trait[problem.person_of(option), bans["trait"].to_numpy()[ban]]
        ineligible = Ineligible(option[is_barred], bans["quota"].to_numpy().astype(np.int64)[ban[is_barred]])
        yield StatedRule(ineligible, given, f"{count(bans['quota'].n_unique(), 'rule')} on who is eligible")

    bounds = quotas.cast(dict.fromkeys(_BOUNDS, pl.Float64))
    bounds = bounds.unpivot(
        _BOUNDS, index=["quota", "trait", ROW, "column", "value"], variable_name="bound", value_name="amount"
    )
    bounds = bounds.filter(pl.col("amount") > 0).join(scopes.filter("is_counted"), "quota")
    clauses = (
        bounds.sort("quota", "bound", "index")
        .group_by(pl.exclude("index", "is_counted"), maintain_order=True)
        .agg("index")
    )
    if clauses.height:
        ratios = [exact(amount).as_integer_ratio() for amount in clauses["amount"]]
        amount, out_of = np.array(ratios, np.int64).T
        scope = clauses.select("index").with_row_index("clause").explode("index").cast(pl.Int64)
        rule = Quotas(
            has_trait,
            clauses["trait"].to_numpy().astype(np.int64),
            clauses["bound"].str.starts_with("min").to_numpy(),
            amount,
            out_of * clauses["bound"].str.ends_with("share").to_numpy(),
            *(column.to_numpy() for column in scope),
        )
        yield StatedRule(rule, clauses.drop("trait", "index"), count(clauses["quota"].n_unique(), "quota"))


def _traits(traits: pl.DataFrame, people: pl.DataFrame, roster: pl.DataFrame) -> Mask:
    """Whether each person has each trait. A cell such as `a|b` has both values."""
    has_trait = np.zeros((people.height, traits.height), np.bool_)
    person = positions(roster["task"], people["task"])
    for (name,), values in traits.group_by("column"):
        cells = pl.DataFrame({"person": person, "value": roster[str(name)].str.split("|")}).explode("value")
        cells = cells.filter(pl.col("person") != NONE).join(values, "value")
        has_trait[cells["person"].to_numpy(), cells["trait"].to_numpy()] = True
    return has_trait


def _scopes(quotas: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """A row for each unit of each quota: quota, index, the `place` that it is counted in, and `is_counted`.

    A quota for a course counts its people as a whole, once each. Any other holds at each unit on its own.
    """
    whole = pl.concat_str("course", "slot", separator="/", ignore_nulls=True)
    units = units.with_row_index().select(
        "index", "course", "section", label="unit", whole=whole, is_first=is_in_first_part()
    )
    named = quotas.select("quota", course="unit", named="section")
    everywhere = named.filter(pl.col("course").is_null()).select("quota").join(units, how="cross")
    named = named.join(units, "course")
    alone = pl.concat([everywhere, named.filter(pl.col("named") == pl.col("section"))], how="diagonal")
    together = named.filter(pl.col("named").is_null())
    scopes = [
        alone.select("quota", "index", place="label", is_counted=True),
        together.select("quota", "index", place="whole", is_counted="is_first"),
    ]
    return pl.concat(scopes).sort("quota", "index")
