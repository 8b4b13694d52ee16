"""Which objectives each kind has, and which settings apply to each."""

_ALWAYS = ("objective", "time_limit", "seed", "export", "nouns")
_REPAIR = ("price_seat", "price_rule", "price_option", "max_actions")
_FLOW = (
    "report_by",
    *_REPAIR,
    *("price_minimum", "price_release", "price_limit"),
    *("max_worst", "max_total", "max_cost", "previous", "balance", "carry_over"),
)
_FLOW_OBJECTIVES = {
    "sum": ("cost_weight", "move_penalty"),
    "total": ("move_penalty",),
    "cost": ("move_penalty",),
    "bottleneck": ("cost_weight", "move_penalty"),
    "leximin": ("move_penalty",),
    "fair": ("move_penalty",),
    "pareto": ("cost_weight", "point"),
    "pareto3": ("cost_weight", "point"),
}


def _with(common: tuple[str, ...], objectives: dict[str, tuple[str, ...]]) -> dict[str, frozenset[str]]:
    return {name: frozenset((*_ALWAYS, *common, *own)) for name, own in objectives.items()}


SETTINGS_BY_OBJECTIVE: dict[str, dict[str, frozenset[str]]] = {
    "tasks": _with(_FLOW, dict(_FLOW_OBJECTIVES)),
    "students": _with(
        (*_FLOW, "rank_costs", "unranked", "demand", "min_demand", "capacity_per"), dict(_FLOW_OBJECTIVES)
    ),
    "workers": _with(
        (*_REPAIR, "max_total", "previous", "move_penalty", "time_unit"),
        {"makespan": ("method",), "bottleneck": ()},
    ),
    "resources": _with(
        ("max_total", "max_cost"),
        {"sum": ("cost_weight",), "total": (), "cost": (), "pareto": ("cost_weight", "point")},
    ),
    "machines": _with(("time_unit",), {"pareto": ("point",), "makespan": (), "lateness": ()}),
}
"""By kind, then by objective. A kind's first objective is its default."""
