"""Arguments that several commands share."""

import argparse
import datetime as dt
from pathlib import Path
from typing import Any, cast


class Parser(argparse.ArgumentParser):
    """A flag counts only when spelt in full, so that a new one never changes what a script means."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options, allow_abbrev=False)
        self.awaits_settings = False

    def parse_known_args(self, *args: Any, **options: Any) -> Any:
        if self.awaits_settings:
            self.awaits_settings = False
            _add_setting_flags(self)
        return super().parse_known_args(*args, **options)


def add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", type=Path, help="a folder of tables, or one workbook")
    parser.add_argument("--config", metavar="FILE", type=Path, help="read this in place of INPUT/allot.toml")


def add_settings(parser: argparse.ArgumentParser) -> None:
    """A flag for each setting, added only once the command is chosen, as Pydantic is slow to load."""
    cast(Parser, parser).awaits_settings = True


def _add_setting_flags(parser: argparse.ArgumentParser) -> None:
    """Values stay text, so that a wrong one becomes a finding like any other."""
    from schemas.settings import Settings

    group = parser.add_argument_group("settings", "Each is also a key in allot.toml. The flag wins.")
    for name, field in Settings.model_fields.items():
        default = "" if field.default in (None, []) else f" (default: {field.default})"
        group.add_argument(f"--{name.replace('_', '-')}", metavar="X", help=f"{field.description}{default}")


def overrides(args: argparse.Namespace) -> dict[str, str]:
    """The settings that were given as flags."""
    from schemas.settings import Settings

    return {name: value for name in Settings.model_fields if (value := getattr(args, name, None)) is not None}


def parse_date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f'"{text}" is not a date. Write it as YYYY-MM-DD.') from None
