"""The flows' parameters, as typed fields with descriptions for Prefect's UI."""

from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    WithJsonSchema,
    create_model,
    model_validator,
)

from schemas.settings import Settings


def _blank_field(schema: Mapping[str, Any]) -> Any:
    """A setting as an optional field of the form. A wrong value passes here, and becomes a finding later."""
    choices = schema.get("anyOf") or [
        {key: schema[key] for key in schema.keys() - {"default", "description", "title"}}
    ]
    null = {"type": "null"}
    form = {"anyOf": [*(choice for choice in choices if choice != null), null]}
    return Annotated[Any, WithJsonSchema(form)], Field(None, description=schema["description"])


class _Flags(BaseModel):
    model_config = ConfigDict(extra="allow")

    @model_validator(mode="before")
    @classmethod
    def _from_settings(cls, value: Any) -> Any:
        return value.model_dump(exclude_unset=True) if isinstance(value, Settings) else value


Days = Annotated[int, Field(ge=1)]

if TYPE_CHECKING:
    PathText = str | Path
    SettingFlags = Settings | Mapping[str, Any]
else:  # what the form shows, and what Prefect turns the above into
    PathText = Annotated[str, BeforeValidator(lambda path: str(path) if isinstance(path, PurePath) else path)]
    # Blank by default, since a form that filled in the defaults would override allot.toml with them.
    SettingFlags = create_model(
        "SettingFlags",
        __base__=_Flags,
        __doc__="Each wins over allot.toml. Leave it blank to keep the file's value, or the default.",
        __module__=__name__,
        **{name: _blank_field(schema) for name, schema in Settings.model_json_schema()["properties"].items()},
    )


def given(settings: SettingFlags | None) -> dict[str, Any]:
    """The settings that were not left blank."""
    return {name: value for name, value in dict(settings or {}).items() if value is not None}
