"""Find the tables of a kind without choices. Their numbers could mean anything, so headers must tell."""

from collections.abc import Mapping, Sequence

from schemas.inputs import KINDS, Table, main_table
from schemas.inputs.headers import match_headers, plain, spellings
from tasks.infer.draft import PRIORITIES, Draft, section
from tasks.infer.evidence import share_ranked, transposed
from tasks.infer.survey import Survey
from tasks.infer.views import MOST, View
from tasks.read.folder import naming
from tasks.words import listing


def _holds(view: View, table: Table) -> bool:
    """Whether the view has every column that the table needs, and for an optional table, more than ids."""
    named = view.named(table)
    needed = [n for n, column in table.columns.items() if column.is_required and column.stand_in not in named]
    is_long = all(name in named for name in needed) and (table.is_required or len(named) > 1)
    is_long &= table.name != PRIORITIES.name  # which an old result would pass for
    return is_long or _is_matrix(view, table)


def _is_matrix(view: View, table: Table) -> bool:
    corner, *rest = view.columns
    label = plain(corner.header.split("\\")[0].split("/")[0])
    is_named = any(label in names for names in spellings(table, table.key[0])[:3]) or naming(view.name, table)
    is_numeric = len(rest) > 1 and all(column.shape == "number" or not column.counts for column in rest)
    is_ranked = len(rest) > 2 and share_ranked(transposed([column.cells for column in rest])) >= MOST
    is_alone = all(other is table or not other.is_required for other in _kind_of(table).values())
    rosters = [other for other in _kind_of(table).values() if other.role == "roster"]
    is_numeric &= all(len(view.named(roster)) < 2 for roster in rosters)  # as workers and their speeds are
    return bool(table.values and is_alone and is_named and is_numeric and not is_ranked)


def _kind_of(table: Table) -> dict[str, Table]:
    return next(tables for tables in KINDS.values() if table in tables.values())


def is_main_of(view: View, kind: str) -> bool:
    """Whether the view has both the name and the columns of the kind's main table."""
    return naming(view.source.name, main_table(kind)) == 2 and _holds(view, main_table(kind))


def read_other_kind(kinds: Sequence[str], found: Survey, draft: Draft) -> bool:
    """Map the first of the kinds whose required tables are there, or else stood in for. False if none."""
    fits = {kind: _views_by_table(kind, found, draft) for kind in kinds}
    whole = [k for k in kinds if all(table in fits[k] for table in KINDS[k].values() if table.is_required)]
    for kind in whole or [kind for kind in kinds if _needs_no_main(kind, fits[kind])]:
        draft.found["kind"] = kind
        for table, views in fits[kind].items():
            _map(table, views, draft)
        return True
    return False


def _views_by_table(kind: str, found: Survey, draft: Draft) -> dict[Table, list[View]]:
    free, fits = found.others(), {}
    for table in sorted(KINDS[kind].values(), key=lambda t: (t is not main_table(kind), not t.is_required)):
        told = [v for v in free if v.source == found.mapped.get(table.name) or naming(v.source.name, table)]
        if not draft.said(table).get("skip") and (views := told or [v for v in free if _holds(v, table)]):
            fits[table] = views
            free = [view for view in free if view is not views[0]]
    return fits


def _needs_no_main(kind: str, fits: Mapping[Table, Sequence[View]]) -> bool:
    """Whether the rosters are there and one has the main table's values, as a crew's tasks have times."""
    main, tables = main_table(kind), KINDS[kind]
    if main.stand_in is None or any(tables[name] not in fits for name in main.refers.values()):
        return False
    return main.values[0] in fits[tables[main.stand_in]][0].named(tables[main.stand_in])


def _map(table: Table, views: Sequence[View], draft: Draft) -> None:
    options = [
        (f"{view.source.label}, as in {view.first_row()}", section(table, **view.place)) for view in views
    ]
    if len(views) > 1 and not draft.said(table).keys() & {"file", "sheet"}:
        draft.ask(f"Which table holds the {table.name}?", options)
    else:
        draft.set(table, **views[0].place)
    draft.summary.append(f"the {table.name} from {views[0].source.label}")


def what_is_missing(view: View) -> str:
    """A sentence on the table that the view is most like, and on what an input of its kind still needs."""
    headers = [column.header for column in view.columns]
    headers = headers[0].lstrip("# ").split() if len(headers) == 1 else headers
    tables = [(kind, table) for kind, each in KINDS.items() for table in each.values() if table.is_required]
    found = {pair: match_headers(pair[1], {text: text for text in headers}, {}) for pair in tables}
    kind, table = max(tables, key=lambda pair: len(found[pair]))
    if len(found[kind, table]) < 2:
        return "It holds neither choices nor any other table that is known."
    lacking = [n for n, column in table.columns.items() if column.is_required and n not in found[kind, table]]
    needs = [f"the column {name}" for name in lacking] + ["commas between its cells"] * (
        len(view.columns) == 1
    )
    for other in [other for other in KINDS[kind].values() if other.is_required and other is not table]:
        columns = [name for name, column in other.columns.items() if column.is_required]
        needs.append(f"a table {other.name} beside it, with the columns {listing(columns)}")
    return f"As the table {table.name}, it needs {listing(needs or [f'the name {table.name}.csv'])}."
