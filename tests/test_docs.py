"""The reference says what the code says, and leaves nothing out. `make docs` checks the links."""

import re

import pytest

from docs.generate import MISSING, PAGES, PART, ROOT, regenerated
from schemas.config import DestinationMapping, TableMapping
from schemas.inputs import KINDS
from schemas.results import CHANGES, RESULT_TABLES, ROW_OUTCOMES, STATUSES

TEXTS = {path.name: path.read_text("utf-8") for path in PAGES}


def described(writer):
    markers = [part[2].split() for text in TEXTS.values() for part in PART.finditer(text)]
    return {argument for name, *arguments in markers if name == writer for argument in arguments}


@pytest.mark.parametrize("page", [page for page, text in TEXTS.items() if "<!-- generated" in text])
def test_a_page_is_current_and_lacks_no_meaning(page):
    assert regenerated(TEXTS[page]) == TEXTS[page], "Run `python -m docs.generate`."
    assert MISSING not in TEXTS[page]


def test_a_column_without_a_meaning_is_marked_and_the_others_keep_theirs():
    rows = "| `unit` | Int8 | A or `b\\|c`. |\n| `gone` | x | y |"
    page = f"<!-- generated: result waitlist -->\n{rows}\n<!-- end -->"
    assert regenerated(page).splitlines()[4:-2] == [
        "| `unit` | String | A or `b\\|c`. |",
        f"| `position` | Int64 | {MISSING} |",
        f"| `task` | String | {MISSING} |",
    ]


def test_every_table_is_described():
    assert described("input") == {f"{kind}.{table}" for kind, tables in KINDS.items() for table in tables}
    assert described("result") == set(RESULT_TABLES)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("config.md", TableMapping.model_fields),
        ("destinations.md", [field.alias or name for name, field in DestinationMapping.model_fields.items()]),
        ("results.md", [*STATUSES, *ROW_OUTCOMES]),
        ("diagnosis.md", CHANGES),
    ],
)
def test_a_written_table_lists_every_key_or_value(page, names):
    rows = "\n".join(line for line in TEXTS[page].splitlines() if line.startswith("|"))
    assert [name for name in names if f"`{name}`" not in rows] == []


@pytest.mark.slow
def test_the_python_examples_print_what_they_say(capsys):
    examples = re.findall(r"```python\n(.*?)```", PART.sub("", TEXTS["python.md"]), re.DOTALL)
    assert examples
    for example in examples:
        exec(example, {})
        assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*  # (.*)", example)


def test_the_source_files_that_the_internals_name_exist():
    pages = [ROOT / "CONTRIBUTING.md", *(ROOT / "docs" / "internals").glob("*.md")]
    path = r"`((?:allotflow|benchmarks|data|docs|flows|schemas|solvers|tasks|tests)/[\w/.-]*)`"
    named = {name for page in pages for name in re.findall(path, page.read_text("utf-8"))}
    assert len(named) > 50
    assert [name for name in sorted(named) if not (ROOT / name).exists()] == []
