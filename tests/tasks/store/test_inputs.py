import datetime as dt
import errno
import os
import subprocess
import sys

import duckdb
import polars as pl
import pytest

from schemas.errors import HomeBusyError, HomeError, NewerFormatError
from schemas.findings import Finding, InvalidInputError
from tasks.records import ROW, RawInput, RawTable
from tasks.store import inputs
from tasks.store.home import Home
from tasks.store.inputs import drift_warnings, load_input, save_input
from tasks.store.warehouse import open_warehouse

MONDAY, TUESDAY = dt.date(2026, 1, 5), dt.date(2026, 1, 6)


@pytest.fixture
def home(tmp_path):
    return Home.at(tmp_path / "home")


def frame(columns):
    height = max(map(len, columns.values()), default=0)
    rows = pl.Series(ROW, range(2, height + 2), pl.Int64)
    return pl.DataFrame([*(pl.Series(name, cells, pl.String) for name, cells in columns.items()), rows])


def sized(**rows):
    made = {
        name: RawTable(f"{name}.csv", frame({"id": list(map(str, range(n)))})) for name, n in rows.items()
    }
    return RawInput("students", made)


def count(home, table):
    with open_warehouse(home) as warehouse:
        return warehouse.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


@pytest.mark.parametrize(
    "columns",
    [
        {"id": ["007", "7", "1e3", "NA", "", None, " a ", "nul\0", "'; DROP TABLE runs; --"]},
        {"Name": ["a"], "name": ["b"], "NAME": ["c"], "": ["d"], 'a"b': ["e"], "^.*$": ["f"], "*": ["g"]},
        {"row": ["x"], "cells": ["y"], "0": ["z"]},
        {f"course {number}": [str(number), None] for number in range(300)},
        {"no rows": []},
        {},
    ],
    ids=["cells", "headers", "our own names", "wide", "no rows", "no columns"],
)
def test_a_table_comes_back_as_it_came(home, columns):
    table = RawTable("Choix d'été.csv", frame(columns), {"encoding": "utf-16", "headers": ["a", "a"]})
    finding = Finding("warning", "Odd.", "x.csv", 3, "rank", "1,5")
    raw = RawInput("students", {"choices": table}, {"objective": "pareto", "seed": 3}, (finding,))
    ingest = save_input(home, "campus", MONDAY, raw, "hash")
    with open_warehouse(home) as warehouse:
        back = load_input(warehouse, ingest)
    assert (back.kind, back.config, back.findings) == (raw.kind, raw.config, raw.findings)
    stored = back.tables["choices"]
    assert (stored.file, stored.details) == (table.file, table.details)
    assert stored.frame.schema == table.frame.schema
    assert stored.frame.rows() == table.frame.rows()


def test_rows_keep_their_order_across_batches(home, monkeypatch):
    monkeypatch.setattr(inputs, "CELLS_PER_BATCH", 100_000)
    table = frame({"id": list(map(str, range(260_000)))}).reverse()
    ingest = save_input(home, "campus", MONDAY, RawInput("tasks", {"options": RawTable("o", table)}), "hash")
    with open_warehouse(home) as warehouse:
        assert load_input(warehouse, ingest).tables["options"].frame.equals(table)


def test_an_empty_cell_and_a_missing_one_are_different_tables():
    assert inputs.table_digest(frame({"a": [""]})) != inputs.table_digest(frame({"a": [None]}))


def test_a_table_is_stored_once_however_often_it_comes(home):
    first = save_input(home, "campus", MONDAY, sized(choices=5, courses=2), "a")
    assert save_input(home, "campus", MONDAY, sized(choices=5, courses=2), "a") == first
    save_input(home, "campus", TUESDAY, sized(choices=6, courses=2), "b")
    assert (count(home, "ingests"), count(home, "input_rows")) == (2, 5 + 2 + 6)


def test_stored_cells_can_be_queried_by_their_headers(home):
    table = RawTable("choices.csv", frame({"student": ["007"], "Note": ["late"]}))
    save_input(home, "campus", MONDAY, RawInput("students", {"choices": table}), "hash")
    with duckdb.connect(home.warehouse, read_only=True) as warehouse:
        query = """SELECT dataset, date, input_hash, "table", "row", value
                   FROM input_cells WHERE "column" = 'Note'"""
        assert warehouse.execute(query).fetchall() == [("campus", MONDAY, "hash", "choices", 2, "late")]


def test_datasets_that_differ_only_by_case_are_refused(home):
    save_input(home, "North", MONDAY, sized(choices=1), "a")
    with pytest.raises(InvalidInputError, match="differs only by case from 'North'"):
        save_input(home, "north", MONDAY, sized(choices=1), "a")


@pytest.mark.parametrize(
    ("tonight", "input_hash", "expected"),
    [
        ({"choices": 90, "courses": 12, "rules": 3}, "monday", ["same as on 2026-01-05"]),
        ({"choices": 80, "courses": 12}, "other", []),
        ({"choices": 45, "courses": 12, "rules": 1}, "other", ["45 rows against 90"]),
        ({"choices": 900}, "other", ["is gone, and had 12 rows"]),
    ],
)
def test_an_input_is_compared_with_the_night_before(home, tonight, input_hash, expected):
    monday = save_input(home, "campus", MONDAY, sized(choices=90, courses=12, rules=3), "monday")
    tuesday = save_input(home, "campus", TUESDAY, sized(**tonight), input_hash)
    with open_warehouse(home) as warehouse:
        warnings = drift_warnings(warehouse, tuesday)
        assert drift_warnings(warehouse, monday) == []
    assert len(warnings) == len(expected)
    assert all(text in warning.message for text, warning in zip(expected, warnings, strict=True))


def test_the_storage_version_is_pinned(home):
    with open_warehouse(home) as warehouse:
        query = "SELECT tags['storage_version'] FROM duckdb_databases() WHERE database_name = 'warehouse'"
        assert warehouse.execute(query).fetchall() == [("v1.0.0+",)]


def test_a_newer_warehouse_is_refused(home):
    with open_warehouse(home) as warehouse:
        warehouse.execute("UPDATE format SET version = 99")
    with pytest.raises(NewerFormatError, match=r"has format 99.*Upgrade allotflow"):
        count(home, "runs")


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda _: b"not a database" * 1000, "is damaged"),
        (lambda _: b"", "is damaged"),
        (lambda data: data[:20_000], "is damaged"),
        (lambda data: data[:12_288] + b"x" * (len(data) - 12_288), "is damaged"),
        (lambda data: data[:12] + (5000).to_bytes(8, "little") + data[20:], "a newer DuckDB"),
    ],
    ids=["another file", "empty", "cut short", "overwritten", "newer"],
)
def test_a_warehouse_that_does_not_open_is_named_and_left_as_it_is(home, change, expected):
    count(home, "runs")
    home.warehouse.write_bytes(content := change(home.warehouse.read_bytes()))
    with pytest.raises(HomeError, match=expected):
        count(home, "runs")
    assert home.warehouse.read_bytes() == content


def test_a_warehouse_that_this_process_holds_is_worth_a_retry(home):
    count(home, "runs")
    with duckdb.connect(home.warehouse, read_only=True), pytest.raises(HomeBusyError):
        count(home, "runs")
    with duckdb.connect() as other, pytest.raises(HomeBusyError):
        other.execute(f"ATTACH '{home.warehouse}' (READ_ONLY)")
        count(home, "runs")


def test_a_read_only_home_is_named(home, monkeypatch):
    def refuse(*_, **__):  # permissions would not stop root
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(os, "open", refuse)
    with pytest.raises(HomeError, match="home cannot be written to: Read-only file system"):
        count(home, "runs")


def test_a_warehouse_that_another_program_holds_is_worth_a_retry(home):
    assert count(home, "runs") == 0
    hold = (
        "import duckdb, sys; held = duckdb.connect(sys.argv[1], read_only=True); print(flush=True); input()"
    )
    command = [sys.executable, "-c", hold, home.warehouse]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(HomeBusyError, match="Another program"):
            count(home, "runs")
        holder.communicate(b"\n")
    assert count(home, "runs") == 0
