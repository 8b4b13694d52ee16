"""What we use of other libraries beyond their promises. A failure after an upgrade says where to look."""

import subprocess
import sys
import tomllib
from importlib.metadata import version
from pathlib import Path

import pandera.polars as pa
import polars as pl
import pytest
from packaging.requirements import Requirement
from packaging.version import Version
from pandera.errors import SchemaErrorReason, SchemaErrors

USED_IN = {
    "numba": "solvers/kernel.py",
    "ortools": "solvers/cpsat.py",
    "pandera": "tasks/checking.py",
    "prefect": "flows/orchestration/prefect_internals.py",
}


@pytest.mark.parametrize("library", USED_IN)
def test_a_library_is_capped_at_the_minor_version_that_was_checked(library):
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    [allowed] = [each.specifier for each in map(Requirement, project["dependencies"]) if each.name == library]
    installed = Version(version(library))
    advice = f"Check {USED_IN[library]} against {library} {installed}, then move its cap in pyproject.toml."
    assert installed in allowed, advice
    assert Version(f"{installed.major}.{installed.minor + 1}") not in allowed, advice


@pytest.mark.slow
def test_prefect_has_its_queues_its_application_and_its_migrations():
    from alembic.script import ScriptDirectory
    from prefect.server.database.alembic_commands import alembic_config

    from flows.orchestration import prefect_internals

    prefect_internals.send_queued(1)
    assert callable(prefect_internals.server_app(is_temporary=True))
    needed, older = prefect_internals.schema_revisions("sqlite")
    migrations = Path(ScriptDirectory.from_config(alembic_config()).dir)
    scripts = ScriptDirectory(migrations, version_locations=[migrations / "versions" / "sqlite"])
    assert [needed] == scripts.get_heads()
    assert {needed, *older} == {script.revision for script in scripts.walk_revisions()}


def test_pandera_says_which_rows_failed_which_check():
    schema = pa.DataFrameSchema({"x": pa.Column(int, pa.Check.ge(0))})
    with pytest.raises(SchemaErrors) as failures:
        schema.validate(pl.DataFrame({"x": [1, -1, None]}), lazy=True)
    blank, negative = failures.value.schema_errors
    assert blank.reason_code == SchemaErrorReason.SERIES_CONTAINS_NULLS
    assert (negative.schema.name, negative.check.name) == ("x", "greater_than_or_equal_to")
    assert negative.check.statistics == {"min_value": 0}
    assert negative.check_output.lazy().collect().to_series().to_list() == [True, False, True]


def test_pandera_loads_without_pandas_which_can_be_imported_afterwards():
    script = (
        "import sys; from tasks.checking import load_pandera_for_polars as load; load(); "
        "assert 'pandas' not in sys.modules; import pandas"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_cp_sat_takes_our_parameters_and_allows_no_gap():
    from ortools.sat.python import cp_model

    from solvers.cpsat import run_cpsat
    from solvers.search import Search

    status, solver = run_cpsat(cp_model.CpModel(), Search())  # setting a parameter that has gone raises
    taken = solver.parameters
    assert status == cp_model.OPTIMAL
    assert (taken.absolute_gap_limit, taken.relative_gap_limit, taken.cp_model_presolve) == (0, 0, False)
