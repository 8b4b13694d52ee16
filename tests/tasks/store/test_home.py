import unicodedata

import pytest

from schemas.errors import HomeError
from schemas.findings import InvalidInputError
from tasks.store.home import Home, dataset_name


@pytest.mark.parametrize(
    "name",
    [
        "",
        " ",
        ".",
        "..",
        "../x",
        "a/b",
        "/etc",
        "a\\b",
        ".hidden",
        "a\tb",
        "a\nb",
        "a\0b",
        "é" * 101,
        "\udce9",
    ],
)
def test_a_dataset_name_cannot_leave_the_home_or_break_a_listing(name):
    with pytest.raises(InvalidInputError, match="--dataset"):
        dataset_name(name)


@pytest.mark.parametrize(
    "name", ["north", "Term 1 (draft) [v2]", "l'été", "a..b", "2026-01-01", "東京", "a*"]
)
def test_an_ordinary_folder_name_is_a_dataset_name(name):
    assert dataset_name(name) == name


def test_both_unicode_spellings_are_one_dataset():
    assert dataset_name(unicodedata.normalize("NFD", "été")) == "été"


def test_the_home_is_the_flag_then_the_variable_then_the_default(tmp_path, monkeypatch):
    tmp_path = tmp_path.resolve()
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ALLOT_HOME", raising=False)
    assert Home.at().root == tmp_path / "allot-home"
    monkeypatch.setenv("ALLOT_HOME", "from-variable")
    assert Home.at().root == tmp_path / "from-variable"
    assert Home.at("given").root == tmp_path / "given"


def test_looking_for_a_home_does_not_make_one(tmp_path):
    with pytest.raises(HomeError, match="holds no runs"):
        Home.existing(tmp_path / "typo")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["why?", "back\\slash"])
def test_a_path_that_duckdb_would_misread_is_refused(tmp_path, name):
    with pytest.raises(HomeError, match="Name another --home"):
        Home.at(tmp_path / name / "home")
