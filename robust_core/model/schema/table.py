"""What every table of the case file is made of."""

from __future__ import annotations

from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field
from pydantic.fields import FieldInfo

Name = Annotated[str, Field(pattern=r"^[^\W\d][\w-]*$", max_length=60)]
Amount = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Hour = Annotated[float, Field(ge=0, le=24)]
Month = Annotated[int, Field(ge=1, le=12)]
Building = Literal[
    "hospital", "campus", "district", "factory", "office", "hotel", "school", "housing", "retail"
]
Basis = Literal["lower", "higher"]  # a fuel's heating value, without or with the heat of its water vapour
DemandMoves = Literal["by_period", "all_year"]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def entry(default: Any, title: str, meaning: str, unit: str = "", **rules: Any) -> Any:
    """One key of the case file; a default of `...` makes it required."""
    return Field(default, title=title, description=meaning, json_schema_extra={"unit": unit}, **rules)


class Table(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True, defer_build=True
    )


@cache
def fields_of(table: type[BaseModel]) -> dict[str, FieldInfo]:
    """A table's keys as the case file spells them."""
    return {field.alias or name: field for name, field in table.model_fields.items()}


def table_in(kind: Any) -> type[Table] | None:
    """The table that an annotation names, alone or as optional."""
    members = get_args(kind) if type(None) in get_args(kind) else [kind]
    return next(
        (m for m in members if not get_origin(m) and isinstance(m, type) and issubclass(m, Table)), None
    )


def in_words(key: str) -> str:
    words = " ".join(word.upper() if word in ("pv", "chp", "hrsg") else word for word in key.split("_"))
    return words[:1].upper() + words[1:]
