"""The three formats of workbook give the same table, with what their values alone do not show."""

import datetime as dt
import re
import zipfile
from xml.sax.saxutils import escape

import pytest
import xlsxwriter

from tasks.read import content_hash, read_input
from tests.tasks.read.folders import advice, error, load, outcomes, rows, said, warning

HEADER = ["worker", "task", "time"]
ERROR = "#N/A"


def write_xlsx(path, table, hidden=(), merged=None, **options):
    with xlsxwriter.Workbook(path, options) as book:
        sheet, clock = book.add_worksheet("times"), book.add_format({"num_format": "[h]:mm"})
        if merged:
            sheet.merge_range(merged, 0, merged + 1, 0, "")
        for row, cells in enumerate(table):
            sheet.set_row(row, options={"hidden": row in hidden})
            for column, cell in enumerate(cells):
                if cell == ERROR or isinstance(cell, tuple):
                    formula, value = ("=NA()", cell) if cell == ERROR else cell
                    sheet.write_formula(row, column, formula, None, value)
                elif isinstance(cell, dt.timedelta):
                    sheet.write_number(row, column, cell / dt.timedelta(1), clock)
                elif cell is not None:
                    sheet.write(row, column, cell)


def write_xls(path, table, hidden=(), merged=None):
    xlwt = pytest.importorskip("xlwt")
    book, clock = xlwt.Workbook(), xlwt.easyxf(num_format_str="[h]:mm")
    sheet = book.add_sheet("times", cell_overwrite_ok=True)
    book.add_sheet("empty")
    if merged:
        sheet.merge(merged, merged + 1, 0, 0)
    for row, cells in enumerate(table):
        sheet.row(row).hidden = row in hidden
        for column, cell in enumerate(cells):
            if cell == ERROR:
                sheet.row(row).set_cell_error(column, "#N/A!")
            elif isinstance(cell, dt.timedelta):
                sheet.write(row, column, cell / dt.timedelta(1), clock)
            elif cell is not None:
                sheet.write(row, column, cell)
    book.save(path)


def write_ods(path, table, hidden=(), merged=None, repeats=1):
    def cell_xml(cell, spans):
        if cell is None:
            return "<table:covered-table-cell/>" if merged else "<table:table-cell/>"
        if isinstance(cell, dt.timedelta):
            hours, minutes = divmod(cell // dt.timedelta(minutes=1), 60)
            value = f'office:value-type="time" office:time-value="PT{hours}H{minutes}M00S"'
        elif isinstance(cell, str):
            value = 'office:value-type="string"' + ' table:formula="of:=NA()" office:string-value=""' * (
                cell == ERROR
            )
        else:
            value = f'office:value-type="float" office:value="{cell}"'
        shown = escape(str(cell)).replace("  ", " <text:s/>")
        remark = "<office:annotation><text:p>checked</text:p></office:annotation>"
        value += f' table:number-rows-spanned="{spans}"'
        return f"<table:table-cell {value}>{remark}<text:p>{shown}</text:p></table:table-cell>"

    padding = '<table:table-cell table:number-columns-repeated="16000"/>'
    body = "".join(
        f'<table:table-row table:visibility="{"filter" if row in hidden else "visible"}" '
        f'table:number-rows-repeated="{repeats}">'
        + "".join(cell_xml(cell, 1 + ((row, column) == (merged, 0))) for column, cell in enumerate(cells))
        + f"{padding}</table:table-row>"
        for row, cells in enumerate(table)
    )
    body += f'<table:table-row table:number-rows-repeated="1048000">{padding}</table:table-row>'
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    sheets = f'<table:table table:name="empty"/><table:table table:name="times">{body}</table:table>'
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>{sheets}"
            "</office:spreadsheet></office:body></office:document-content>",
        )


@pytest.fixture(params=[write_xlsx, write_ods, write_xls])
def saved(request, tmp_path):
    def save(*table, **options):
        request.param(tmp_path / f"crew.{request.param.__name__.removeprefix('write_')}", table, **options)
        return load(tmp_path)

    return save


def times(validated):
    return rows(validated, "times", "worker", "task", "time")


def test_numbers_and_text_come_as_they_were_typed(saved):
    validated = saved(["Crew"], [], HEADER, ["A & B", "007", 1.25], [7, "T  2", 202601234567])
    assert times(validated) == [("A & B", "007", 1.25), ("7", "T  2", 202601234567)]
    assert rows(validated, "times", "_row") == [4, 5]


def test_times_and_merged_cells(saved):
    table = [["W", "T1", dt.timedelta(minutes=90)], [None, "T2", dt.timedelta(hours=26)]]
    assert times(saved(HEADER, *table, merged=1)) == [("W", "T1", 90), ("W", "T2", 1560)]


def test_an_error_is_never_a_blank(saved):
    assert 'row 3, column "time": "#N/A"' in error(saved(HEADER, ["W", "T1", 5], ["W", "T2", ERROR]))


def test_hidden_rows_are_read_with_a_warning_that_either_key_ends(saved, tmp_path):
    validated = saved(HEADER, ["W", "T1", 5], [], ["W", "T2", 6], ["W", "T3", 7], hidden=[2, 3])
    skip, read = advice(warning(validated))
    assert "1 hidden row (4)" in warning(validated)
    assert len(times(validated)) == 3
    for key, tasks, counts in (
        (skip, ["T1", "T3"], {"used": 2, "empty": 1, "hidden": 1}),
        (read, ["T1", "T2", "T3"], {"used": 3, "empty": 1}),
    ):
        validated = load(tmp_path, toml=key)
        assert (rows(validated, "times", "task"), outcomes(validated, "times")) == (tasks, counts)
        assert not validated.findings


def test_a_skipped_row_makes_another_input(tmp_path):
    load(tmp_path, toml='[tables.times]\nhidden = "skip"')
    hashes = set()
    for hidden in (1, 2):
        write_xlsx(tmp_path / "times.xlsx", [HEADER, ["W", "T1", 5], ["W", "T2", 6]], [hidden])
        hashes.add(content_hash(read_input(tmp_path)))
    assert len(hashes) == 2


@pytest.mark.parametrize(("write", "name"), [(write_ods, "times.ods"), (write_xls, "times.xls")])
def test_the_copy_that_was_saved_as_csv_is_the_one_read(tmp_path, write, name):
    write(tmp_path / name, [HEADER, ["W", "old", 5]])
    assert times(load(tmp_path, times="worker,task,time\nW,new,5\n")) == [("W", "new", 5)]


def test_an_xls_file_may_be_text_but_not_a_web_page(tmp_path):
    assert times(load(tmp_path, {"times.xls": "worker\ttask\ttime\nW\tT\t5\n"})) == [("W", "T", 5)]
    assert "Save the file as CSV" in error(load(tmp_path, {"times.xls": "<html><table></table></html>"}))


def test_an_ods_row_that_repeats_without_end_is_refused(tmp_path):
    write_ods(tmp_path / "times.ods", [HEADER], repeats=10**9)
    assert "past the limit" in error(load(tmp_path))


@pytest.mark.parametrize("write", [write_ods, write_xls])
def test_half_a_workbook_is_no_traceback(tmp_path, write):
    path = tmp_path / f"times.{write.__name__[-3:]}"
    write(path, [HEADER, ["W", "T", 5]])
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 3])
    assert "not a whole workbook" in error(load(tmp_path))


def rewrite(path, change):
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    with zipfile.ZipFile(path, "w") as book:
        for name, text in parts.items():
            book.writestr(name, change(text) if "worksheets/" in name or name == "xl/workbook.xml" else text)


def test_the_zeros_that_a_script_saves_for_formulas_are_no_values(tmp_path):
    path = tmp_path / "times.xlsx"
    write_xlsx(path, [HEADER, ["W", "T1", ("=2*3", 0)], ["W", "T2", ("=0*3", 0)]])
    assert ["Open the file in a spreadsheet" in message for message in said(load(tmp_path), "error")] == [
        True
    ] * 2
    rewrite(
        path, lambda text: text.replace(' fullCalcOnLoad="1"', "").replace("2*3", "0*2")
    )  # as saved again
    assert rows(load(tmp_path), "times", "time") == [0, 0]
    write_xlsx(
        path, [HEADER, ["W", "T1", ("=2*3", 6)], ["W", "T2", ("=0*3", 0)]]
    )  # a script that gives values
    assert rows(load(tmp_path), "times", "time") == [6, 0]


@pytest.mark.parametrize(
    ("pattern", "replacement"), [(r' r="\w+"', ""), (r' r="[BC]\d"', ""), (r'( r="\w+")([^>/]*)', r"\2\1")]
)
def test_cells_need_not_start_with_their_references(tmp_path, pattern, replacement):
    write_xlsx(tmp_path / "times.xlsx", [HEADER, ["W", "T1", 5], ["W", "T2", ERROR]], hidden=[1])
    rewrite(tmp_path / "times.xlsx", lambda text: re.sub(pattern, replacement, text))
    assert 'row 3, column "time": "#N/A"' in error(load(tmp_path))
    assert "1 hidden row (2)" in said(load(tmp_path), "warning")[0]


def test_times_in_a_workbook_that_counts_from_1904(tmp_path):
    table = [HEADER, ["W", "T1", dt.timedelta(minutes=90)], ["W", "T2", dt.timedelta(hours=26)]]
    write_xlsx(tmp_path / "times.xlsx", table, date_1904=True)
    assert rows(load(tmp_path), "times", "time") == [90, 1560]
