"""How the time limit is shared among the searches, and which are not begun for lack of time."""

from solvers.flow.measures import closable
from solvers.flow.problem import FlowProblem
from solvers.search import Search

SEARCH_SHARE = 0.3  # of the time left, for one search under side rules, since a set needs many
QUICK_OPTIONS = 50_000  # with no more options than this, a solve takes some hundredths of a second
MODEL_OPTIONS_PER_SECOND = 30_000  # about how fast an integer model is built, which cannot be interrupted


def has_closing(problem: FlowProblem) -> bool:
    """Whether some unit's closing is a decision, which a flow alone cannot make."""
    return bool(closable(problem).any())


def is_plain(problem: FlowProblem) -> bool:
    """Whether the two phases serve a problem: with one tier, no unfilled request and no rule but closing."""
    return not problem.side_rules and problem.num_tiers == 1 and not problem.may_be_unfilled.any()


def is_too_late(problem: FlowProblem, search: Search) -> bool:
    """Whether one more solve would go noticeably past the time limit."""
    return search.is_over and (problem.num_options > QUICK_OPTIONS or has_closing(problem))


def fits_integer_model(problem: FlowProblem, search: Search) -> bool:
    """Whether an integer model is small enough to build in the time that is left."""
    return problem.num_options < MODEL_OPTIONS_PER_SECOND * search.remaining


def share_of(search: Search, share: float) -> Search:
    """A silent search with a share of the time that is left."""
    return search.part(share * search.remaining)
