"""Small inputs written to a folder, and ways to look at what comes of them."""

import re
from dataclasses import replace

import openpyxl

from tasks.read import read_input
from tasks.validate import validate

COURSES = "course,capacity\nArt,2\nJazz,1\nPottery,1\n"
CHOICES = "student,course,rank\nS1,Art,1\nS1,Jazz,2\nS2,Pottery,1\n"
PAIRS = [("S1", "Art", 1), ("S1", "Jazz", 2), ("S2", "Pottery", 1)]
UNITS = "unit,capacity\nA,1\nB,1\n"


def write(folder, files):
    """A name with no extension is a CSV file, and `toml` is allot.toml."""
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        name = "allot.toml" if name == "toml" else name if "." in name else f"{name}.csv"
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def write_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in [line.split(",") for line in rows.splitlines()] if isinstance(rows, str) else rows:
            sheet.append([int(cell) if str(cell).isdigit() and cell != "007" else cell for cell in row])
    book.save(path)
    return book


def load(folder, files=(), flags=None, **tables):
    return validate(read_input(write(folder, dict(files) | tables)), flags or {})


def students(folder, choices=CHOICES, mapping="", **tables):
    """The choices with the usual courses. `mapping` goes under [tables.choices]."""
    config = {"toml": f"[tables.choices]\n{mapping}"} if mapping else {}
    return load(folder, **{"choices": choices, "courses": COURSES, **config, **tables})


def rows(validated, table, *columns):
    assert validated.is_valid, [str(finding) for finding in validated.findings]
    frame = validated.tables[table].select(columns)
    return frame.rows() if len(columns) > 1 else frame.to_series().to_list()


def pairs(validated, value="rank"):
    return rows(validated, "choices", "student", "course", value)


def said(validated, severity):
    return [str(finding) for finding in validated.findings if finding.severity == severity]


def error(validated):
    (only,) = said(validated, "error")
    return only


def warning(validated):
    assert validated.is_valid, said(validated, "error")
    (only,) = said(validated, "warning")
    return only


def outcomes(validated, table):
    """The table's rows in the file, by what became of them."""
    return {each.outcome: each.row_count for each in validated.row_counts if each.input_table == table}


def advice(message):
    """Each "set KEY = VALUE" of a message, in its order, as a section of allot.toml."""
    section = re.search(r"\[tables\.\w+\]", message)[0]
    keys = re.findall(r'\b[Ss]et (\w+ = (?:\{.*?\}|\[".*?"\]|"[^"]*"|\w+))', message)
    return [f"{section}\n{key}\n" for key in keys]


def as_first_edition(raw):
    """The input as a night stored by the first release holds it."""
    new = ("edition", "left_out")
    tables = {
        name: replace(table, details={key: value for key, value in table.details.items() if key not in new})
        for name, table in raw.tables.items()
    }
    return replace(raw, tables=tables)
