"""The peer of `benchmarks.pipeline`: CSV to Parquet with Polars and OR-Tools, validating nothing.

Usage: python bare_script.py INPUT OUT. It prints total + cost.
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow


def main(source: Path, out: Path) -> None:
    options = pl.read_csv(source / "options.csv")
    units = pl.read_csv(source / "units.csv").with_row_index("head")
    tasks = options.select("task").unique().with_row_index("tail", offset=units.height)
    options = options.join(tasks, "task").join(units.select("unit", "head"), "unit")
    steps = units.select("head", pl.col("overload_cost").str.split("|").cast(pl.List(pl.Int64)))
    steps = steps.explode("overload_cost")
    sink = units.height + tasks.height

    flow = SimpleMinCostFlow()
    add = flow.add_arcs_with_capacity_and_unit_cost
    tails, heads, prices = (options[name].to_numpy() for name in ("tail", "head", "dissatisfaction"))
    arcs = add(tails, heads, np.ones_like(prices), prices)
    seats, prices = units["capacity"].to_numpy(), steps["overload_cost"].to_numpy()
    add(units["head"].to_numpy(), np.full(units.height, sink), seats, np.zeros_like(seats))
    add(steps["head"].to_numpy(), np.full(steps.height, sink), np.ones_like(prices), prices)
    flow.set_nodes_supplies(tasks["tail"].to_numpy(), np.ones(tasks.height, np.int64))
    flow.set_node_supply(sink, -tasks.height)
    if flow.solve() != flow.OPTIMAL:
        sys.exit("infeasible")
    options.filter(flow.flows(arcs) > 0).select("task", "unit", "dissatisfaction").write_parquet(out)
    print(flow.optimal_cost())


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
