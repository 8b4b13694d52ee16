"""Messy folders give the right plan or a question, and the judge can tell a wrong plan."""

from collections import Counter
from dataclasses import replace

import pytest

from tests.counting import counting
from tests.instances.messy import Messy, write_messy
from tests.instances.messy_judge import judge, plan_fault
from tests.instances.messy_truth import Course, Person, Truth, least_total

pytestmark = pytest.mark.slow

ADA, BO = Person("Ada", "Berg", "ada@x.example", "1"), Person("Bo", "Ito", "bo@x.example", "2")
ART, JAZZ, CHESS = (Course(title, title[0], 1, title, None) for title in ("Art", "Jazz", "Chess"))
ANSWERS = {ADA: {ART: 1, JAZZ: 2}, BO: {ART: 1, JAZZ: 3}}
TRUTH = Truth([ADA, BO], [ART, JAZZ, CHESS], [None], "ranks", 3, ANSWERS, limits={}, optimum=1)


@pytest.mark.parametrize("seeds", [range(8), range(8, 150)], ids=str)
def test_no_folder_gives_a_wrong_plan(tmp_path, seeds):
    with counting(right=len(seeds) // 2) as cases:
        for seed in seeds:
            verdict = judge(write_messy(seed, tmp_path / str(seed)), will_answer=False)
            assert verdict.name != "wrong", f"seed {seed}: {verdict.detail}"
            cases[verdict.name] += 1


def test_an_answer_leads_to_the_right_plan(tmp_path):
    verdict = judge(write_messy(3, tmp_path / "ranks or scores"))
    assert (verdict.name, verdict.num_answers) == ("asked", 1)


@pytest.mark.parametrize(
    ("seed", "outcome"),
    [(10266, ("asked", 1)), (10415, ("right", None)), (10739, ("right", None))],
    ids=["a grid of numbered courses", "namesakes under known headers", "a form resent from a school e-mail"],
)
def test_folders_that_are_easy_to_misread(tmp_path, seed, outcome):
    verdict = judge(write_messy(seed, tmp_path / "input"))
    assert (verdict.name, verdict.num_answers) == outcome


def test_the_folders_have_every_layout(tmp_path):
    traits = Counter(trait for seed in range(24) for trait in write_messy(seed, tmp_path / str(seed)).traits)
    assert min(traits[name] for name in ("wide", "matrix", "long", "list", "form", "workbook")) >= 2


def test_the_true_optimum():
    assert least_total(TRUTH) == 1
    assert least_total(replace(TRUTH, limits={"Art": 1, "Jazz": 0})) is None


@pytest.mark.parametrize(
    ("plan", "total", "limits", "fault"),
    [
        ([("1", "J"), ("2", "Art")], 1, {}, None),
        ([("1", "J"), ("2", "Art")], 0, {}, "stated as 0"),
        ([("1", "Art"), ("2", "Jazz")], 1, {}, "the total is 2"),
        ([("1", "Art")], 0, {}, "not everyone"),
        ([("1", "Art"), ("1", "Jazz")], 1, {}, "not everyone"),
        ([("1", "Art"), ("2", "Art")], 0, {}, "over its seats"),
        ([("1", "Art"), ("2", "Chess")], 0, {}, "did not choose"),
        ([("1", "Jazz"), ("2", "Art")], 1, {"Jazz": 0}, "over their limit"),
        ([("F", "Jazz"), ("M", "Art")], 1, {}, "do not name"),
        ([("1", "F"), ("2", "M")], 1, {}, "no course"),
    ],
)
def test_the_judge(tmp_path, plan, total, limits, fault):
    messy = Messy(tmp_path, replace(TRUTH, limits=limits), set(), [{"1": ADA, "2": BO}])
    found = plan_fault(messy, plan, total)
    assert fault in found if fault else found is None


@pytest.mark.parametrize("seed", [20458, 20792], ids=["e-mails as headers", "semicolons inside quotes"])
def test_nobody_is_lost_or_cut_in_two(tmp_path, seed):
    assert judge(write_messy(seed, tmp_path / "input")).name == "right"
