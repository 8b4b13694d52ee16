"""The sections of `allot.toml`: where each table is and how it is laid out, and where the results go."""

import codecs
import re
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PositiveInt,
    field_validator,
    model_validator,
)

CONFIG_FILE = "allot.toml"
FORBID = "forbid"
KEPT = "kept"
EDIT_VERBS = ("remove", "add", "set")
"""The keys that list edits, in the order in which those of one step are made."""
EXACTLY = "exactly"
"""In an edit, `{ exactly = 4 }` is a number that neither the file's words nor its unit of time change."""

Layout = Literal["long", "wide", "matrix", "list"]
Headers = Annotated[list[str], Field(min_length=1)]
Finite = Annotated[float, Field(allow_inf_nan=False, strict=True)]


def _is_known(encoding: str) -> str:
    try:
        "".encode(codecs.lookup(encoding).name)
    except (LookupError, UnicodeError):
        raise ValueError("it should be an encoding, such as utf-8 or cp1252") from None
    return encoding


def _is_one_character(separator: str) -> str:
    separator = "\t" if separator in ("tab", "\\t") else separator
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n\0':
        raise ValueError('it should be one character, such as ";", or "tab"')
    return separator


Encoding = Annotated[str, AfterValidator(_is_known)]
Separator = Annotated[str, AfterValidator(_is_one_character)]
HeaderRow = Annotated[int, Field(ge=0, strict=True)]  # 0 if there is no header


class PartMapping(BaseModel):
    """A further sheet or file of a table, in its `also`. What is left out is as for the table's first."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, defer_build=True)

    file: str | None = None
    sheet: str | None = None
    encoding: Encoding | None = None
    separator: Separator | None = None
    header_row: HeaderRow | None = None
    headers: list[str] = []
    ignore: list[str] = []


class TableMapping(BaseModel):
    """One `[tables.*]` section. What is left out is found from the file, or asked for."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, defer_build=True)

    file: str | None = None
    sheet: str | None = None
    skip: bool = False

    query: str | None = None
    url: str | None = Field(default=None, repr=False)
    url_env: str | None = None
    url_secret: str | None = None

    encoding: Encoding | None = None
    separator: Separator | None = None
    span: tuple[PositiveInt, PositiveInt] | None = None  # the first and the last column that are read
    also: list[PartMapping] = []
    header_row: HeaderRow | None = None
    headers: list[str] = []
    turned: bool = False
    joined: list[str] = []
    filled_down: list[str] = []
    multiline: bool = False
    subheadings: list[str] | None = None
    hidden: Literal["read", "skip"] | None = None
    unfinished: Literal["read", "skip"] | None = None
    cancelled: dict[str, list[str]] = {}  # the cells, by header, that mark a row that does not count

    layout: Layout | None = None
    columns: dict[str, str] = {}
    ignore: list[str] = []
    value: str | None = None
    rows: str | None = None
    choices: Headers | Annotated[dict[str, Headers], Field(min_length=1)] | None = None
    numbered: bool = False
    any_case: bool | None = None
    any_order: bool | None = None
    open_to: dict[str, str] = {}  # the people's header, by the courses'
    aliases: dict[str, str] = {}
    seats_in_title: bool = False
    defaults: dict[str, bool | int | float | str | list[Finite]] = {}

    words: dict[str, Finite | Literal["forbid"]] = {}
    blank: list[str] = []
    decimal: Literal[".", ","] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    time_unit: Literal["seconds", "minutes", "hours", "days"] | None = None

    @property
    def gives_seats(self) -> bool:
        """Whether the mapping can stand for a table of courses or units that has no file."""
        has_source = self.file or self.sheet or self.query
        return not has_source and (self.seats_in_title or "capacity" in self.defaults)

    @property
    def needs_no_file(self) -> bool:
        """Whether the mapping says something of a table even if it has no file."""
        return self.gives_seats or (bool(self.defaults) and self.model_fields_set == {"defaults"})

    @field_validator("layout", "value", "rows", "dates", "time_unit", "hidden", "unfinished", mode="before")
    @classmethod
    def _in_any_case(cls, keyword: object) -> object:
        return keyword.strip().lower() if isinstance(keyword, str) else keyword

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        urls = sum(url is not None for url in (self.url, self.url_env, self.url_secret))
        if self.query is None and urls:
            raise ValueError("a database needs a query")
        if self.query is not None and urls + (self.file is not None) != 1:
            raise ValueError("a query needs exactly one of url, url_env, url_secret and file (DuckDB)")
        if self.query is not None and (self.also or self.span):
            raise ValueError("also and span are for files, and not for a query")
        if self.span and self.span[0] > self.span[1]:
            raise ValueError("span should give the first column and then the last, as in span = [7, 8]")
        return self


class KeptGroup(BaseModel):
    """Those who have the same place in a kept plan. With no `unit`, they are not placed."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, str_min_length=1, defer_build=True)

    unit: str | None = None
    slot: str | None = None
    sections: Annotated[list[str], Field(min_length=1)] | None = None
    tasks: list[str]


class KeptPlan(BaseModel):
    """The section `[kept]`."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, str_min_length=1, defer_build=True)

    run_id: str
    groups: list[KeptGroup]


class DestinationMapping(BaseModel):
    """A `[destinations.*]` section: a database, a folder or a bucket, and the result tables that go there."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, serialize_by_alias=True)

    url: str | None = Field(default=None, repr=False)
    url_env: str | None = Field(default=None, repr=False)
    url_secret: str | None = Field(default=None, repr=False)
    tables: Annotated[list[str], Field(min_length=1)] | None = None
    prefix: str = ""
    in_schema: str | None = Field(default=None, alias="schema")

    @field_validator("prefix", "in_schema")
    @classmethod
    def _is_a_plain_name(cls, name: str) -> str:
        """Keep a name short enough to leave room for a table's, within PostgreSQL's 63 bytes."""
        if not re.fullmatch(r"([A-Za-z_][A-Za-z0-9_]{0,29})?", name):
            raise ValueError("it should be up to 30 letters, digits and underscores, and start with no digit")
        return name

    @model_validator(mode="after")
    def _has_one_url(self) -> Self:
        if sum(url is not None for url in (self.url, self.url_env, self.url_secret)) != 1:
            raise ValueError("give exactly one of url, url_env and url_secret")
        if "{date}" in (self.url or ""):
            raise ValueError("url cannot hold {date}: one destination keeps every night")
        return self
