"""Arguments that several commands share."""

import argparse
import datetime as dt
from pathlib import Path

from schemas.settings import Settings


def add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", type=Path, help="a folder of tables, or one workbook")
    parser.add_argument("--config", metavar="FILE", type=Path, help="read this in place of INPUT/allot.toml")


def add_settings(parser: argparse.ArgumentParser) -> None:
    """A flag for each setting. Values stay text, so that a wrong one becomes a finding like any other."""
    group = parser.add_argument_group("settings", "Each is also a key in allot.toml. The flag wins.")
    for name, field in Settings.model_fields.items():
        default = "" if field.default in (None, []) else f" (default: {field.default})"
        group.add_argument(f"--{name.replace('_', '-')}", metavar="X", help=f"{field.description}{default}")


def overrides(args: argparse.Namespace) -> dict[str, str]:
    """The settings that were given as flags."""
    return {name: value for name in Settings.model_fields if (value := getattr(args, name, None)) is not None}


def parse_date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f'"{text}" is not a date. Write it as YYYY-MM-DD.') from None
