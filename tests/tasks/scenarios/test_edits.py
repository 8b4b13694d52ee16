"""An edit in allot.toml means what the same change of the files would mean, or else is an error."""

import random
import shutil
import tomllib

import polars as pl
import pytest

from allotflow.cli import main
from flows.frames import solve
from schemas.inputs import KINDS
from tasks.examples import EXAMPLES, list_examples
from tasks.folder import read_results
from tasks.infer import infer_input
from tasks.infer.writing import as_toml
from tasks.read import content_hash, from_frames, read_input
from tasks.records import ROW
from tasks.scenarios import changed, changed_config
from tasks.validate import validate
from tasks.validate.edits import naming_columns
from tasks.validate.inputs import validate_with_states
from tests.counting import counting
from tests.tables import choices, courses, errors, places, table

SCHOOL = {
    "choices": choices(Ada="Pottery Jazz", Bo="Pottery Jazz Chess"),
    "courses": courses(Pottery=1, Jazz=1, Chess=1),
}
VALUES = {
    "capacity": [0, 3, 40, "unlimited"],
    "max_capacity": [50, ""],
    "min_load": [0, 1, ""],
    "can_close": [True, False],
    "overload_cost": [2.5, "1|3"],
    "credits": [1.5, 3],
    "penalty": [2.25, 7, ""],
    "demand": [1, 2],
    "priority": [1, 2],
    "apart": ["twins", ""],
    "rank": [1, 2, 4, ""],
    "dissatisfaction": [0, 1.125, "inf"],
    "cost": [0.5, 3],
    "group": ["G", ""],
    "time": [5, 12.5],
    "available": [False, True],
    "max_tasks": [1, 3, ""],
    "max_time": ["6h", "90 min"],
    "speed": [0.5, 2],
    "weight": [1, 17.5],
    "resource_price": [3, 0.25],
    "work": [10, 33.5],
    "max": [2, "30%"],
    "end": ["23:00"],
}


def edited(tables, /, **change):
    return validate(from_frames(tables, change))


def contents(validated):
    return {
        name: sorted(frame.drop(ROW, strict=False).rows(), key=repr)
        for name, frame in validated.tables.items()
        if name != "roster"
    }


def rows(validated, name, *columns):
    assert validated.is_valid, validated.findings
    return sorted(validated.tables[name].select(columns).rows(), key=repr)


def edit(table, id, **cells):
    return {"table": table, "id": id, **cells}


def rule(task, unit, rule):
    return {"table": "rules", "task": task, "unit": unit, "rule": rule}


def text(value):
    return {True: "yes", False: "no"}[value] if isinstance(value, bool) else str(value) or None


def random_edit(rng, name, spec, frame, headers):
    """An edit of a long table, and the table with the same change typed in."""
    naming = [column for column in naming_columns(spec) if column in headers]
    row = frame.row(rng.randrange(len(frame)), named=True)
    ids = {column: row[headers[column]] or "" for column in naming}
    is_it = pl.all_horizontal(pl.col(headers[column]).fill_null("") == cell for column, cell in ids.items())
    columns = [c for c in spec.columns if c in VALUES and (c != "end" or c in headers)]
    if name == "courses" and "capacity" not in headers:  # its seats are in the sections
        columns = ["credits"]
    verb = rng.choice(["set", "set", "set", "add", "remove"]) if columns else "remove"
    if verb == "remove":
        return verb, {"table": name, **ids}, frame.filter(~is_it)
    column = rng.choice(columns)
    value, header = rng.choice(VALUES[column]), headers.setdefault(column, column)
    frame = frame if header in frame.columns else frame.with_columns(pl.lit(None, pl.String).alias(header))
    if verb == "set":
        cell = pl.when(is_it).then(pl.lit(text(value), pl.String)).otherwise(header)
        return verb, {"table": name, **ids, column: value}, frame.with_columns(cell.alias(header))
    fresh = naming[-1] if name == "sections" else naming[0]
    if not spec.has_repeats:
        row[headers[fresh]] = f"new-{rng.randrange(10**6)}"
    row = {key: row.get(key) if key in headers.values() else None for key in frame.columns}
    cells = {column: row[key] for column, key in headers.items() if row[key] is not None}
    return verb, {"table": name, **cells}, pl.concat([frame, pl.DataFrame([row], frame.schema)])


def check_example(name, seeds, cases):
    raw = read_input(EXAMPLES / name)
    before, states = validate_with_states(raw, {})
    for seed in seeds:
        rng = random.Random(f"{name} {seed}")
        frames = {table: each.frame.drop(ROW) for table, each in raw.tables.items()}
        headers = {table: dict(states[table].keys) for table in frames if states[table].layout == "long"}
        headers.pop("meetings", None)  # its rows name sections alone
        changes = []
        for table_name in rng.choices(sorted(headers), k=3) if headers else ():
            if len(frames[table_name]):
                spec = KINDS[raw.kind][table_name]
                verb, keys, frames[table_name] = random_edit(
                    rng, table_name, spec, frames[table_name], headers[table_name]
                )
                changes.append({verb: [keys]})
        by_edits, by_hand = validate(changed(raw, *changes)), validate(from_frames(frames, raw.config))
        assert by_edits.is_valid == by_hand.is_valid, (changes, by_edits.findings, by_hand.findings)
        if by_edits.is_valid:
            assert contents(by_edits) == contents(by_hand), changes
            assert sum(c.row_count for c in by_edits.row_counts) == sum(
                c.row_count for c in before.row_counts
            )
            assert min(c.row_count for c in by_edits.row_counts) >= 0
        cases["different" if by_edits.is_valid and contents(by_edits) != contents(before) else "other"] += 1


def test_random_edits_equal_the_same_changes_of_the_files():
    with counting(different=1) as cases:
        check_example("hu-minimums", range(3), cases)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in list_examples() if "chauvet" not in name])
def test_random_edits_of_each_example(name):
    with counting(different=2) as cases:
        check_example(name, range(10), cases)


def laid_out(lists, layout):
    """Students' lists of courses as a table of choices."""
    if layout == "long":
        return choices(**{student: " ".join(own) for student, own in lists.items()})
    if layout == "list":
        return table("student choices", *((student, "; ".join(own)) for student, own in lists.items()))
    if layout == "wide":
        return table(
            "student choice1 choice2 choice3 choice4",
            *((s, *[*own, None, None, None][:4]) for s, own in lists.items()),
        )
    ranks = ((s, *(own.index(c) + 1 if c in own else None for c in "WXYZ")) for s, own in lists.items())
    return table("student W X Y Z", *ranks)


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["long", "wide", "list", "matrix"])
def test_random_edits_in_each_layout(layout):
    config = {"tables": {"choices": {"layout": layout, "value": "rank"}}}
    seats = {"courses": courses(W=2, X=2, Y=2, Z=2)}
    for seed in range(6):
        rng = random.Random(seed)
        lists = {student: rng.sample("WXYZ", 3) for student in "abcde"}
        raw = from_frames({"choices": laid_out(lists, layout), **seats}, config)
        longer, shorter, swapped, gone, priced = rng.sample(sorted(lists), 5)
        lists[longer].append(*(set("WXYZ") - set(lists[longer])))
        lists[swapped].reverse()
        del lists[gone]
        lists["f"] = ["Y"]
        changes = [
            {"add": [edit("choices", longer, course=lists[longer][-1], rank=4)]},
            {"add": [edit("choices", "f", course="Y", rank=1)]},
            {"remove": [edit("choices", shorter, course=lists[shorter].pop())]},
            {"remove": [edit("choices", gone)]},
            {"set": [edit("choices", swapped, course=c, rank=n) for n, c in enumerate(lists[swapped], 1)]},
            {"set": [edit("students", priced, penalty=1.5)], "add": [rule(priced, "X", "forbid")]},
        ]
        rng.shuffle(changes)
        more = {
            "students": table("student penalty", (priced, 1.5)),
            "rules": table("task unit rule", (priced, "X", "forbid")),
        }
        by_edits = validate(changed(raw, *changes))
        assert by_edits.is_valid, by_edits.findings
        assert contents(by_edits) == contents(
            edited({"choices": laid_out(lists, layout), **seats, **more}, **config)
        )


def test_edits_reach_the_plan_the_summary_and_the_hash_but_not_the_counts_of_rows():
    config = {"set": [edit("courses", "Pottery", capacity=2)], "add": [edit("courses", "Golf", capacity=1)]}
    config["remove"] = [edit("choices", "Bo", course="Chess")]
    results = solve(SCHOOL, config=config)
    assert places(results) == {"Ada": "Pottery", "Bo": "Pottery"}
    assert results["loads"].filter(unit="Pottery")["max_capacity"].item() == 2
    assert "3 edits" in results.run["notes"]
    counts = results["row_counts"].select("input_table", "outcome", "row_count").rows()
    assert counts == [("choices", "used", 4), ("choices", "removed", 1), ("courses", "used", 3)]
    assert results.run["input_hash"] != content_hash(from_frames(SCHOOL))
    assert content_hash(from_frames(SCHOOL, {"scenarios": {"a": config}})) == content_hash(
        from_frames(SCHOOL)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("config", "said"),
    [
        ({"set": [edit("corses", "Jazz", capacity=1)]}, 'Did you mean "courses"'),
        ({"set": [edit("courses", "Jazz", capacty=1)]}, 'Did you mean "capacity"'),
        ({"set": [edit("courses", "Potery", capacity=1)]}, 'Did you mean "Pottery"'),
        ({"set": [edit("students", "Adda", penalty=1)]}, 'Did you mean "Ada"'),
        ({"add": [rule("Ada", "Potery", "pin")]}, 'Did you mean "Pottery"'),
        ({"add": [rule("Ada", "Jazz", "pn")]}, "is not a rule"),
        ({"add": [rule("Ada", "Chess", "pin")]}, "does not allow that pair"),
        ({"set": [edit("courses", "Jazz", capacity="many")]}, "not a number"),
        ({"set": [edit("courses", "Jazz", capacity=-1)]}, "below 0"),
        ({"set": [edit("courses", "Jazz", capacity=1.5)]}, "whole number"),
        ({"set": [edit("courses", "Jazz", capacity={"a": 1})]}, "should be a number"),
        ({"set": [edit("courses", "Jazz", min_load=4)]}, "above the most that fit"),
        ({"set": [edit("courses", "Jazz")]}, "sets nothing"),
        ({"set": [edit("courses", "Jazz", part="lab")]}, "would not count"),
        ({"set": [edit("students", "Ada", size=2)]}, "would not count"),
        ({"set": [edit("sections", "Jazz", capacity=2)]}, "No row"),
        ({"set": [edit("choices", "Ada", course="Chess", rank=1)]}, "use add"),
        ({"set": [edit("choices", "Ada", course="Jazz", score=1)]}, "has ranks"),
        ({"set": [edit("pools", "P", capacity=1)]}, "No row"),
        ({"set": [{"table": "courses", "capacity": 1}]}, "names no row"),
        ({"add": [edit("choices", "Ada", course="Chess")]}, "needs its rank"),
        ({"add": [edit("courses", "Golf")]}, "capacity is blank"),
        ({"add": [{"id": "Golf"}]}, "names no table"),
        ({"remove": [rule("Ada", "Jazz", "pin")]}, "No row"),
        ({"remove": [edit("busy", "Ada")]}, "No row"),
        ({"remove": [edit("courses", "Jazz", step=0)]}, "step"),
    ],
)
def test_a_wrong_edit_is_an_error_that_names_it(config, said):
    found = [f for f in edited(SCHOOL, **config).findings if f.severity == "error"]
    assert (found[0].file, found[0].row) == ("allot.toml", None)
    assert found[0].message.startswith(f"Edit 1 of {next(iter(config))}") and said in found[0].message


def test_edits_must_be_a_list():
    assert (
        "should list edits" in errors(solve(SCHOOL, config={"set": edit("courses", "Jazz", capacity=2)}))[0]
    )


@pytest.mark.slow
def test_the_later_change_wins():
    def after(*changes):
        return validate(changed(from_frames(SCHOOL), *changes))

    pin, ban, other = (
        {"add": [rule("Ada", *r)]} for r in [("Jazz", "pin"), ("Jazz", "forbid"), ("Pottery", "pin")]
    )
    assert rows(after(pin, ban), "rules", "unit", "rule") == [("Jazz", "forbid")]
    assert rows(after(ban, pin, other), "rules", "unit", "rule") == [("Pottery", "pin")]
    assert rows(after(pin, {"remove": pin["add"]}), "rules", "unit") == []
    assert rows(after(pin, {"remove": pin["add"]}, pin), "rules", "unit") == [("Jazz",)]
    assert len(rows(after({"demand": 2}, pin, other), "rules", "unit")) == 2
    five, six = ({"set": [edit("courses", "Chess", capacity=n)]} for n in (5, 6))
    anew = {"add": [edit("courses", "Chess", capacity=7)]}
    gone = {"remove": [edit("courses", "Chess")]}
    for changes, seats in (
        ([five, six], 6),
        ([five, anew], 7),
        ([five, gone, anew], 7),
        ([gone, anew, five], 5),
    ):
        assert ("Chess", seats) in rows(after(*changes), "courses", "course", "max_capacity")
    assert "as edited in allot.toml" in str(after(gone).findings)
    assert (
        len(rows(after(gone, {"remove": [{"table": "choices", "course": "Chess"}]}), "courses", "course"))
        == 2
    )


@pytest.mark.slow
def test_an_edit_goes_by_the_ids_of_the_results_and_by_the_form_that_counts():
    forms = [("ada", "jazz", 1, "2026-01-01"), ("ada", "Chess", 2, "2026-01-01")]
    forms += [("ada", "jazz", 2, "2026-01-02"), ("ada", "Pottery", 1, "2026-01-02")]
    tables = SCHOOL | {
        "choices": table("student course rank timestamp", *forms),
        "students": table("student", ("Ada",)),
    }
    change = {
        "set": [edit("choices", "Ada", course="Jazz", rank=5)],
        "add": [edit("choices", "Ada", course="Chess", rank=1)],
    }
    expected = [("Ada", "Chess", 1), ("Ada", "Jazz", 5), ("Ada", "Pottery", 1)]
    assert rows(edited(tables, **change), "choices", "student", "course", "rank") == expected
    assert not edited(tables, set=[edit("choices", "Ada", course="Chess", rank=1)]).is_valid


@pytest.mark.slow
def test_numbers_keep_their_meaning_in_any_file_and_an_edit_puts_a_bad_cell_right():
    seats = table(
        "Kurs Plätze overload_cost",
        ("Pottery", "zwölf", "2,5"),
        ("Jazz", "1", "1,250"),
        ("Chess", "1", "1,5"),
    )
    change = [edit("courses", "Pottery", Plätze=12, overload_cost=1.234)]
    commas = {"courses": {"decimal": ","}}
    found = rows(
        edited(SCHOOL | {"courses": seats}, set=change, tables=commas), "courses", "capacity", "overload_cost"
    )
    assert found == [(1, [1.25]), (1, [1.5]), (12, [1.234])]
    crew = {
        "tasks": table("task minutes", ("T", 30)),
        "workers": pl.DataFrame({"worker": ["A", "B"], "max hours": 8}),
    }
    change = [edit("workers", "A", max_time=6), edit("workers", "B", max_time={"exactly": 6})]
    assert rows(edited(crew, set=change), "workers", "worker", "max_time") == [("A", 360), ("B", 6)]


@pytest.mark.slow
def test_sections_are_edited_wherever_they_stand():
    sections = table(
        "course section capacity",
        ("Pottery", "P1", 1),
        ("Pottery", "P2", 1),
        ("Jazz", "J", 1),
        ("Chess", "C", 1),
    )
    for name in ("courses", "sections"):
        tables = {
            "choices": SCHOOL["choices"],
            name: sections,
            "rules": table("student section rule", ("Ada", "P1", "pin")),
        }
        change = {
            "set": [edit("sections", "Pottery", section="P2", capacity=9)],
            "remove": [rule("Ada", "Pottery", "pin")],
            "add": [rule("Bo", "Jazz", "pin")],
        }
        validated = edited(tables, **change)
        assert rows(validated, "sections", "section", "capacity")[2:] == [("P1", 1), ("P2", 9)]
        assert rows(validated, "rules", "task", "unit", "section") == [("Bo", "Jazz", None)]
    assert ("Jazz", 3) in rows(
        edited(tables, set=[edit("courses", "Jazz", credits=3)]), "courses", "course", "credits"
    )
    assert "in its sections" in str(edited(tables, set=[edit("courses", "Jazz", capacity=3)]).findings)


@pytest.mark.slow
def test_the_peoples_own_columns_can_be_set_and_are_not_lost():
    change = {
        "set": [edit("students", "Amara", year=2)],
        "add": [edit("students", "Zed", year=1, skill="coding")],
    }
    validated = validate(changed(read_input(EXAMPLES / "teams"), change))
    assert {("Amara", "2"), ("Zed", "1")} <= set(rows(validated, "roster", "task", "year"))
    tables = SCHOOL | {"choices": SCHOOL["choices"].with_columns(year=pl.lit("7"))}
    validated = edited(tables, report_by=["year"], set=[edit("students", "Ada", penalty=1)])
    assert rows(validated, "roster", "task", "year") == [("Ada", "7"), ("Bo", "7")]


@pytest.mark.slow
def test_edits_survive_inference_and_init_and_reach_every_command(tmp_path):
    odd = "token=a:b@c://d"
    folder = tmp_path / "in"
    folder.mkdir()
    (folder / "form.csv").write_text(
        f"Name,First choice,Second choice\n{odd},Pottery,Jazz\nBo,Pottery,Jazz\nCy,Jazz,Pottery\n"
    )
    (folder / "offer.csv").write_text("Workshop,Places\nPottery,1\nJazz,1\n")
    config = {"set": [edit("courses", "Jazz", capacity=2)], "add": [rule(odd, "Jazz", "pin")]}
    config["scenarios"] = {"a b": {"seed": 2, "remove": [edit("choices", "Bo")]}}
    (folder / "allot.toml").write_text(as_toml(config, {}))
    assert infer_input(folder).config["add"] == config["add"]
    assert main(["init", str(folder)]) == main(["check", str(folder)]) == 0
    written = tomllib.loads((folder / "allot.toml").read_text())
    assert "tables" in written and config.items() <= written.items()
    assert main(["repair", str(folder), "--out", str(tmp_path / "copy")]) == 0
    for source in (folder, tmp_path / "copy"):
        assert main(["solve", str(source), "--out", str(tmp_path / "out")]) == 0
        assert places(read_results(tmp_path / "out")) == {odd: "Jazz", "Bo": "Pottery", "Cy": "Jazz"}
        shutil.rmtree(tmp_path / "out")


def test_a_configuration_is_written_so_that_it_reads_back_equal():
    config = {
        "kind": "students",
        "set": [edit("courses", 'a "b"\n\\\x7f\ufffd', capacity=2, overload_cost=[1, 2.5])] * 2,
        "tables": {"courses": {"file": "c.csv"}},
        "kept": {
            "run_id": "r",
            "groups": [{"unit": "X", "tasks": [f"é{n}" for n in range(40)]}, {"tasks": ["z"]}],
        },
        "scenarios": {"a.b": {"objective": "fair", "add": [rule("a", "b", "pin")]}, "empty": {}},
        "destinations": {"reporting": {"url_env": "URL", "tables": ["loads"]}},
    }
    assert tomllib.loads(as_toml(config | {"seed": None}, {})) == config


def test_a_new_objective_drops_only_the_settings_that_it_cannot_take():
    config = {"objective": "pareto", "point": 2, "cost_weight": 3, "max_worst": 4, "sed": 1}
    assert changed_config(config, {"objective": "leximin"}) == {
        "objective": "leximin",
        "max_worst": 4,
        "sed": 1,
    }
    assert changed_config(config, {"objective": "sum", "point": 1})["point"] == 1
    assert "point" not in changed(from_frames(SCHOOL, config), {"objective": None}).config
