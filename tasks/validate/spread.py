"""What the layouts with one row for each student, task or worker have in common."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from tasks.records import ROW
from tasks.validate.cells import without_blanks
from tasks.validate.columns import has_no_header, settle, usable_headers
from tasks.validate.ids import tidied
from tasks.validate.repeats import without_repeats
from tasks.validate.sheet import ORIGIN, STAMP, Sheet
from tasks.words import quoted, quoted_list


def settle_owner(sheet: Sheet, name: str, found: dict[str, list[str]], data_keys: Sequence[str]) -> bool:
    """Find the column of ids, or number the rows if there is none. False if the user must be asked."""
    if sheet.mapping.numbered:
        return True
    if name in found:
        settle(sheet, name, found, is_required=True)
        return name in sheet.keys
    others = [key for key in usable_headers(sheet) if key not in {*data_keys, *sheet.keys.values()}]
    if not others:
        sheet.add("warning", f'There is no column of ids, so each {name} is named by its row, as in "row 2".')
    elif others == list(sheet.headers)[:1] or has_no_header(sheet, others[0]):
        sheet.keys[name] = others[0]
    else:
        way_out = sheet.setting(f"columns = {{ {name} = {quoted(others[0])} }} (or another)")
        message = f"Which column names the {name}: {quoted_list(others, 'or')}? To say, {way_out}."
        sheet.add("error", f"{message} If none does, set numbered = true.", row=sheet.header_row)
        return False
    return True


def one_row_each(sheet: Sheet, frame: pl.DataFrame, name: str) -> pl.DataFrame:
    """The rows that count, with the cells of `sheet.origins` under the names "0", "1" and so on."""
    ids = tidied(frame[sheet.keys[name]]) if name in sheet.keys else "row " + frame[ROW].cast(pl.String)
    beside = [tidied(frame[key]).alias(other) for other, key in sheet.keys.items() if other != name]
    cells = [without_blanks(sheet, frame[key]).alias(str(place)) for place, key in enumerate(sheet.origins)]
    rows = pl.DataFrame([frame[ROW], ids.alias(name), *beside, *cells])
    blank = rows.select(ROW, name).filter(pl.col(name).is_null())
    sheet.add_rows("error", blank, name, lambda _: f"The {name} is blank. Fill it in, or delete the row.")
    key = [name, "slot"] if "slot" in sheet.keys else [name]
    rows = without_repeats(sheet, rows.drop_nulls(name), key, [column.name for column in cells])
    sheet.listed[name] = rows.select(name, ROW)
    return rows.drop(STAMP, strict=False)


def stacked(sheet: Sheet, rows: pl.DataFrame) -> pl.DataFrame:
    """A row for each `cell` that is not null, in the order of reading, with its row's other columns."""
    columns = [rows[str(place)] for place in range(len(sheet.origins))]
    places = [column.is_not_null().arg_true().to_numpy() for column in columns]
    origins = np.repeat(np.arange(len(columns), dtype=np.uint16), [len(part) for part in places])
    owners = np.concatenate(places)
    order = np.argsort(owners, kind="stable")
    cells = pl.concat([column.drop_nulls() for column in columns], rechunk=True).gather(order)
    beside = pl.DataFrame([column for column in rows if not column.name.isdigit()])
    return beside[owners[order]].with_columns(cells.alias("cell"), pl.Series(ORIGIN, origins[order]))
