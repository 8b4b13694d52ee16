from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from solvers.machines import Goal, MachinesResult, check
from solvers.machines.result import Overload, Schedule
from solvers.search import CheckError, Status
from tests.solvers.machines.oracle import make

PROBLEM = make(work=[6, 4], release=[0, 1], due=[3, 2], speed=[3])
SCHEDULE = Schedule(np.array([0, 0]), np.array([0, 6]), Fraction(10, 3), Fraction(4, 3), is_proven=True)
OVERLOAD = Overload("energy", (0, 1), 0, 3, 10, 9)
RESULT = MachinesResult(Status.OPTIMAL, (SCHEDULE,), 0, Fraction(10, 3), Fraction(4, 3), overload=OVERLOAD)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"start": np.array([0, 5])}, "overlap"),
        ({"start": np.array([6, 2])}, "before its release"),
        ({"start": np.array([0])}, "missing"),
        ({"machine": np.array([0, -1])}, "no machine"),
        ({"makespan": Fraction(3)}, "makespan"),
        ({"lateness": Fraction(1)}, "lateness"),
        ({"is_proven": False}, "not proven"),
    ],
)
def test_a_wrong_schedule_is_caught(change, fault):
    check(PROBLEM, Goal(), RESULT)
    with pytest.raises(CheckError, match=fault):
        check(PROBLEM, Goal(), replace(RESULT, plans=(replace(SCHEDULE, **change),)))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"plans": ()}, "no schedule"),
        ({"plans": (SCHEDULE, SCHEDULE)}, "dominated"),
        ({"chosen": 1}, "wrong schedule"),
        ({"makespan_bound": Fraction(4)}, "beats its bound"),
        ({"lateness_bound": Fraction(1)}, "lateness is not proven"),
        ({"overload": replace(OVERLOAD, needed=11)}, "not as stated"),
        ({"overload": replace(OVERLOAD, jobs=(0, 0))}, "repeats"),
        ({"overload": replace(OVERLOAD, end=4, available=12)}, "proves nothing"),
        ({"overload": replace(OVERLOAD, test="preemptive", start=1)}, "window"),
    ],
)
def test_a_wrong_claim_is_caught(change, fault):
    with pytest.raises(CheckError, match=fault):
        check(PROBLEM, Goal(), replace(RESULT, **change))
