"""The example inputs that ship with the product."""

import shutil
from pathlib import Path

from schemas.findings import InvalidInputError
from tasks.words import listing

_IN_WHEEL = Path(__file__).with_name("example_data")
EXAMPLES = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[1] / "data"
BY_KIND = {"workers": "crew", "resources": "agents", "machines": "shop"}
"""A kind's name also stands for its example."""


def list_examples() -> dict[str, str]:
    """Each example's name and description, which is the first line of its `allot.toml`."""
    configs = sorted(EXAMPLES.glob("*/allot.toml"))
    return {path.parent.name: path.read_text("utf-8").partition("\n")[0].lstrip("# ") for path in configs}


def copy_example(name: str, folder: Path) -> None:
    """Never overwrites a file that differs from the example's."""
    names = list(list_examples())
    name = BY_KIND.get(name, name)
    if name not in names:
        raise InvalidInputError(f'There is no example "{name}". Choose {listing(names, len(names), "or")}.')
    files = sorted((EXAMPLES / name).iterdir())
    for file in files:
        if (folder / file.name).exists() and (folder / file.name).read_bytes() != file.read_bytes():
            raise InvalidInputError(f"{folder / file.name} already exists. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        if not (folder / file.name).exists():
            shutil.copyfile(file, folder / file.name)
