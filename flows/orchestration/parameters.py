"""The flows' parameters, as typed fields with descriptions for Prefect's UI."""

from collections.abc import Mapping
from pathlib import PurePath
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

PathText = Annotated[str, BeforeValidator(lambda path: str(path) if isinstance(path, PurePath) else path)]
"""Text in the form. From Python it may be a `Path` too."""


def _blank_field(schema: Mapping[str, Any]) -> Any:
    """Typed for the form. Checking is left to validation, where a wrong value becomes a finding."""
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


if TYPE_CHECKING:
    SettingFlags = _Flags
else:
    # Blank by default, since a form that filled in the defaults would override allot.toml with them.
    SettingFlags = create_model(
        "SettingFlags",
        __base__=_Flags,
        __doc__="Each wins over allot.toml. Leave it blank to keep the file's value, or the default.",
        __module__=__name__,
        **{name: _blank_field(schema) for name, schema in Settings.model_json_schema()["properties"].items()},
    )


def given(settings: BaseModel | None) -> dict[str, Any]:
    return {name: value for name, value in settings or () if value is not None}
