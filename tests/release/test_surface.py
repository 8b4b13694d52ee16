"""Every released name, argument, flag, setting and result column is still there."""

import json
import pkgutil
from pathlib import Path

import polars as pl
import pytest

from flows.cli import main
from schemas.settings import Settings
from tasks.examples import EXAMPLES, list_examples
from tests.release.surface import columns_of, describe, flags_of

RELEASED = json.loads(Path(__file__).with_name("5d9ee44.json").read_text())


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_name_takes_what_it_took(name):
    then, now = RELEASED["names"][name], describe(pkgutil.resolve_name(name))
    for facts in ("bases", "attributes"):
        assert set(then.get(facts, ())) <= set(now.get(facts, ()))
    old, new = then.get("parameters", []), now.get("parameters", [])
    assert set(old) <= set(new)
    assert all("=" in each or each.startswith("**") for each in set(new) - set(old))
    by_position = [each for each in old if not each.startswith("*")]
    assert new[: len(by_position)] == by_position


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_has_its_flags(command):
    assert set(RELEASED["flags"][command]) <= set(flags_of(command))


def test_the_settings_have_their_defaults():
    assert RELEASED["settings"].items() <= Settings().model_dump(mode="json").items()


@pytest.mark.parametrize(
    ("entry_point", "name"),
    [
        ("flows.night.nightly", "allot-nightly"),
        ("flows.many_nights.sites", "allot-sites"),
        ("flows.many_nights.backfill", "allot-backfill"),
    ],
)
def test_a_stored_deployment_finds_its_flow(entry_point, name):
    from prefect.flows import load_flow_from_entrypoint

    assert load_flow_from_entrypoint(entry_point, use_placeholder_flow=False).name == name


@pytest.mark.parametrize("example", [*list_examples(), "not-there"])
def test_the_ten_result_tables_keep_exactly_their_columns(example, tmp_path):
    main(["solve", str(EXAMPLES / example), "--out", str(tmp_path)])
    written = {name: pl.read_parquet(tmp_path / f"{name}.parquet") for name in RELEASED["columns"]}
    assert len(written) == 10
    assert columns_of(written) == RELEASED["columns"]
