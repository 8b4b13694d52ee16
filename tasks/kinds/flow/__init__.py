"""What the kinds `tasks` and `students` share: both are one flow model."""

from functools import partial

from tasks.kinds import Kind, WhyNot
from tasks.kinds.flow import diagnosis, model, tabulate


def _explain(why_not: WhyNot) -> list[str]:
    from tasks.kinds.flow.explain import explain  # slow to import, and no part of a night

    return explain(why_not)


flow_kind = partial(
    Kind,
    solve=model.solve,
    verify=model.verify,
    tabulate=tabulate.tabulate,
    diagnose=diagnosis.diagnose,
    explain=_explain,
    quickest_objective="sum",
)
"""Makes the `Kind` of a flow model from what is its own, such as `build`."""
