"""Arguments that several commands share, and the flow parameters that they become."""

import argparse
import datetime as dt
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from schemas.findings import InvalidInputError
from tasks.store.drops import DATE, LONGEST_WAIT, absolute, default_dataset, is_url, path_on
from tasks.store.home import Home, dataset_name

if TYPE_CHECKING:
    from tasks.records import RawInput

INPUT_HELP = "a folder of tables or one workbook, at a path or a URL; {date} stands for the night's date"
RUN_HELP = "a result folder, a run id or a part of one, or a date"


class Parser(argparse.ArgumentParser):
    """A parser that takes a flag only when spelt in full, so that a new flag never changes a script."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options, allow_abbrev=False)
        self.awaits_settings = False

    def parse_known_args(self, *args: Any, **options: Any) -> Any:
        if self.awaits_settings:
            self.awaits_settings = False
            _add_setting_flags(self)
        return super().parse_known_args(*args, **options)


def add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=INPUT_HELP)
    parser.add_argument("--config", metavar="FILE", help="read this in place of INPUT/allot.toml")


def read_given(args: argparse.Namespace, date: dt.date) -> "RawInput":
    """Read the input of `add_input`, as it is on a date."""
    from tasks.infer import infer_input

    config_file = args.config and path_on(args.config, date)
    return infer_input(path_on(args.input, date), config_file=config_file, date=date)


def dataset_of(source: str) -> str:
    """What to call an input that is solved outside any home."""
    if is_url(source) or DATE in source:
        return default_dataset(source)
    path = Path(source).resolve()
    return path.stem if path.is_file() else path.name


def add_settings(parser: argparse.ArgumentParser) -> None:
    """Give the command a flag for each setting, once it is chosen: Pydantic is slow to load."""
    cast(Parser, parser).awaits_settings = True


def _add_setting_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags. Their values stay text, so that a wrong one becomes a finding like any other."""
    from schemas.settings import Settings

    group = parser.add_argument_group("settings", "Each is also a key in allot.toml. The flag wins.")
    for name, field in Settings.model_fields.items():
        default = "" if field.default in (None, []) else f" (default: {field.default})"
        alone: dict[str, Any] = {"nargs": "?", "const": "true"} if field.annotation is bool else {}
        flag = f"--{name.replace('_', '-')}"
        group.add_argument(flag, metavar="X", help=f"{field.description}{default}", **alone)


def overrides(args: argparse.Namespace) -> dict[str, str]:
    """The settings that were given as flags."""
    from schemas.settings import Settings

    return {name: value for name in Settings.model_fields if (value := getattr(args, name, None)) is not None}


def local_folder(text: str) -> Path:
    if is_url(text):
        raise argparse.ArgumentTypeError("it cannot be a URL. `allot export` sends a run to a bucket.")
    return Path(text)


def parse_date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f'"{text}" is not a date. Write it as YYYY-MM-DD.') from None


def add_home(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--home", metavar="DIR", help="where runs are kept (default: $ALLOT_HOME or allot-home)"
    )


def add_sites(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", metavar="INPUT", nargs="+", help=f"{INPUT_HELP}; several for several sites")
    parser.add_argument(
        "--dataset", metavar="NAME", action="append", help="once for each INPUT (default: its own name)"
    )
    parser.add_argument(
        "--jobs", metavar="N", type=positive, help="sites solved at once (default: the cores)"
    )
    parser.add_argument("--dask", metavar="ADDRESS", help="solve on the Dask cluster with this scheduler")


def add_night(parser: argparse.ArgumentParser, wait: int) -> None:
    add_home(parser)
    parser.add_argument("--config", metavar="FILE", help="read this in place of INPUT/allot.toml")
    parser.add_argument("--force", action="store_true", help="solve even if an equal run exists")
    parser.add_argument(
        "--wait",
        metavar="SECONDS",
        type=_seconds,
        default=wait,
        help=f"how long to keep trying for a late input or a held warehouse (default: {wait})",
    )
    parser.add_argument(
        "--notify", metavar="TYPE/NAME", help="a Prefect block to tell of a night not optimal"
    )
    parser.add_argument(
        "--redact", action="store_true", help="keep ids and cell values out of Prefect and of notifications"
    )
    add_settings(parser)


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f'"{text}" is not a whole number from 1 up.')
    return int(text)


def port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f'"{text}" is not a port, from 0 to 65535.')
    return int(text)


def _seconds(text: str) -> int:
    if not text.isdecimal() or int(text) > LONGEST_WAIT:
        raise argparse.ArgumentTypeError(f'"{text}" is not a whole number of seconds, from 0 to a week.')
    return int(text)


def night_parameters(args: argparse.Namespace) -> dict[str, Any]:
    """The flow parameters of `add_night`, with paths that mean the same from any folder."""
    settings = overrides(args)
    if settings.get("previous", "none").strip().lower() != "none":
        settings["previous"] = absolute(settings["previous"])
    return {
        "home": str(Home.at(args.home).root),
        "config": args.config and absolute(args.config),
        "force": args.force,
        "wait": args.wait,
        "notify": args.notify,
        "redact": args.redact,
        "settings": settings,
    }


def named_inputs(args: argparse.Namespace) -> dict[str, str]:
    """The inputs of `add_sites`, by dataset."""
    names = args.dataset or [default_dataset(path) for path in args.inputs]
    if len(names) != len(args.inputs):
        raise InvalidInputError("Give --dataset once for each INPUT, in the same order, or not at all.")
    inputs: dict[str, str] = {}
    for name, path in zip(map(dataset_name, names), args.inputs, strict=True):
        if name.casefold() in map(str.casefold, inputs):
            raise InvalidInputError(
                f'Two inputs would be the dataset "{name}". Give --dataset for each INPUT.'
            )
        inputs[name] = absolute(path)
    return inputs


def is_batch(args: argparse.Namespace) -> bool:
    return len(args.inputs) > 1 or bool(args.dask)
