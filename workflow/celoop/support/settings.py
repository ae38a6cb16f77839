"""The base of every config section."""

from difflib import get_close_matches
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, model_validator
from pydantic.fields import FieldInfo
from pydantic_core import PydanticCustomError


class Section(BaseModel):
    """Immutable settings that refuse unknown keys and non-finite numbers.

    Letter case does not matter in keys or in the names of choices, and a key left empty keeps
    its default unless null means something for it.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _as_declared(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        declared = {_folded(name): name for name in fields}
        values: dict[str, Any] = {}
        for key, value in given.items():
            name = declared.get(_folded(key))
            if name is None:
                nearest = get_close_matches(_folded(key), declared, n=1, cutoff=0)[0]
                raise PydanticCustomError(
                    "unknown_key",
                    "unknown key. The nearest valid one is '{nearest}' (valid here: {valid})",
                    {"key": key, "nearest": declared[nearest], "valid": ", ".join(fields)},
                )
            if name in values:
                raise PydanticCustomError("unknown_key", "given twice. Keep one", {"key": key})
            if value is not None or type(None) in get_args(fields[name].annotation):
                values[name] = _choice(fields[name], value)
        return values


def _folded(name: object) -> str:
    return str(name).strip().lower().replace("-", "_")


def _choice(field: FieldInfo, value: Any) -> Any:
    for annotation in (field.annotation, *get_args(field.annotation)):
        if get_origin(annotation) is Literal and isinstance(value, str):
            choices = {_folded(choice): choice for choice in get_args(annotation)}
            return choices.get(_folded(value), value)
    return value
