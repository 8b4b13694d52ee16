"""How each kind's results are named and drawn. It is apart from `Kind`, so that it loads no solver."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Labels:
    dissatisfaction: str = "dissatisfaction"
    total: str = "total dissatisfaction"
    cost: str = "cost"
    total_in_short: str | None = None  # for the verdict, if there is a plainer word
    front: tuple[str, ...] = ("total", "cost")  # the criteria that the objective pareto trades
    is_front_continuous: bool = False  # whether every point between two neighbouring plans is a plan
    charts: tuple[str, ...] = ()  # of ranks, loads and resources; times and fronts are always drawn


LABELS = {
    "tasks": Labels(charts=("ranks", "loads")),
    "students": Labels(total_in_short="choices", charts=("ranks", "loads")),
    "workers": Labels(total="total time"),
    "resources": Labels(
        dissatisfaction="assignment cost",
        total="assignment cost",
        cost="resource cost",
        is_front_continuous=True,
        charts=("resources",),
    ),
    "machines": Labels(front=("makespan", "lateness")),
}
