import pytest

from schemas.objectives import SETTINGS_BY_OBJECTIVE
from schemas.settings import Settings
from tasks.examples import EXAMPLES
from tasks.records import Validated
from tasks.settings import resolve_settings, settings_json


def test_the_flag_wins_and_none_takes_a_setting_back():
    from_file = {"max_worst": 3, "seed": 1, "Time-Limit": 5}
    settings, findings = resolve_settings(
        "students", from_file, {"max_worst": "none", "seed": "2", "demand": None}
    )
    assert (settings.objective, settings.max_worst, settings.seed, settings.time_limit) == ("sum", None, 2, 5)
    assert not findings


@pytest.mark.parametrize(
    ("kind", "given", "words"),
    [
        ("tasks", {"max_wrost": 1}, 'Did you mean "max_worst"?'),
        ("tasks", {"demand": 2}, "demand does not apply to the kind tasks"),
        ("tasks", {"objective": "makespan"}, '"makespan" does not apply to the kind tasks'),
        ("tasks", {"objective": "best"}, 'objective cannot be "best"'),
        ("tasks", {"objective": ["sum"]}, "objective cannot be"),
        (
            "students",
            {"objective": "pareto", "move_penalty": 1},
            "move_penalty does not apply to the objective",
        ),
        ("students", {"point": 2}, "use the objective pareto or pareto3"),
        ("students", {"demand": 10**9}, "less than or equal to 1000"),
        ("students", {"max_worst": "nan"}, "max_worst cannot be"),
        ("students", {"time_limit": True}, "should be a number"),
        ("students", {"time_limit": 0}, "greater than 0"),
        ("students", {"price_seat": "free"}, 'or "never"'),
        ("workers", {"objective": "bottleneck", "method": "greedy"}, "method does not apply"),
    ],
)
def test_a_wrong_setting_is_refused_by_name(kind, given, words):
    _, (finding,) = resolve_settings(kind, given, {})
    assert (finding.severity, finding.file) == ("error", "allot.toml")
    assert words in finding.message


def test_all_wrong_settings_are_told_at_once():
    _, findings = resolve_settings("tasks", {"a": 1}, {"seed": "x", "unranked": "2"})
    assert {(finding.file, finding.value) for finding in findings} == {
        ("allot.toml", "1"),
        (None, "x"),
        (None, "2"),
    }
    for words in ('no setting "a"', 'seed cannot be "x"', "unranked does not apply to the kind tasks"):
        assert sum(words in finding.message for finding in findings) == 1


def test_extra_decimals_are_rounded_with_a_warning():
    settings, (finding,) = resolve_settings("tasks", {}, {"cost_weight": 1 / 3})
    assert (settings.cost_weight, finding.severity) == (0.333333, "warning")


def test_equal_settings_are_equal_text_however_they_were_given():
    def text(from_file, overrides):
        return settings_json(Validated("students", resolve_settings("students", from_file, overrides)[0], {}))

    assert text({"rank_costs": [0, 2]}, {}) == text(
        {"objective": "Sum"}, {"rank_costs": "0,2", "time_limit": "60"}
    )
    assert text({}, {}) != text({}, {"seed": 1})


def test_every_setting_applies_somewhere_and_is_documented():
    used = {name for kind in SETTINGS_BY_OBJECTIVE.values() for names in kind.values() for name in names}
    page = (EXAMPLES.parent / "docs" / "reference" / "settings.md").read_text("utf-8")
    assert used == set(Settings.model_fields)
    assert [name for name in used if f"`{name}`" not in page] == []
