"""What every table of a scenario shares: strict types, any letter case, and powers in any unit."""

from typing import Annotated, Any, Literal, Self, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from channels import limits
from channels.errors import suggest
from channels.units import from_db, from_dbm

POWER_UNITS = ("", "_db", "_dbm")


def _check_name(name: str) -> str:
    if not 0 < len(name) <= 200 or not name.replace("\u00a0", " ").isprintable():
        raise ValueError("a name needs 1 to 200 printable characters. Rename it")
    return name


def _check_power(power: float) -> float:
    if not power > 0:
        raise ValueError(
            f"a linear power must be positive, not {power:g}. "
            "For a value in decibels, use the key that ends in _dbm or _db"
        )
    lowest, highest = from_db(-limits.DECIBELS), from_db(limits.DECIBELS)
    if power < lowest or highest < power < float("inf"):
        raise ValueError(f"{power:g} is outside {lowest:g} to {highest:g}. Check its unit")
    return power


Name = Annotated[str, AfterValidator(_check_name)]
Antennas = Annotated[int, Field(ge=1, le=limits.ANTENNAS)]
TargetBits = Annotated[float, Field(ge=0, le=limits.TARGET_BITS)]
Decibels = Annotated[float, Field(ge=-limits.DECIBELS, le=limits.DECIBELS)]
Power = Annotated[float, AfterValidator(_check_power)]
Cap = Annotated[float, Field(allow_inf_nan=True), AfterValidator(_check_power)]
"""A power that may be `inf`, for no cap."""


class UnknownKey(ValueError):
    """A table has a key that the schema lacks."""

    def __init__(self, key: str, known: list[str]) -> None:
        super().__init__(f"unknown key. {suggest(key, known)}")
        self.key = key


def kinds_in(annotation: Any) -> set[type]:
    """Return the plain classes that an annotation is made of."""
    if isinstance(annotation, type) and not get_args(annotation):
        return {annotation}
    return set().union(*map(kinds_in, get_args(annotation)))


def _is_whole(annotation: Any) -> bool:
    """Say whether a key takes whole numbers alone, which may then be written like 1e4."""
    return kinds_in(annotation) & {int, float} == {int}


class Table(BaseModel):
    """A table of a scenario file. Keys and fixed choices may be in any letter case."""

    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _fold_case(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        fields = cls.model_fields
        folded: dict[str, Any] = {}
        for written, value in table.items():
            key = str(written).lower()
            if key not in fields:
                raise UnknownKey(str(written), list(fields))
            if key in folded:
                raise ValueError(f"{key} is given twice, in different letter case. Keep one")
            if isinstance(value, str) and get_origin(fields[key].annotation) is Literal:
                choices = {str(c).lower(): c for c in get_args(fields[key].annotation)}
                value = choices.get(value.lower(), value)
            if (
                isinstance(value, float)
                and value.is_integer()
                and _is_whole(fields[key].annotation)
            ):
                value = int(value)
            folded[key] = value
        return folded

    @model_validator(mode="after")
    def _one_unit_each(self) -> Self:
        for key in self.model_fields_set:
            if key.endswith("power") or key.endswith("power_db"):
                spellings = [key.removesuffix("_db") + unit for unit in POWER_UNITS]
                given = [name for name in spellings if getattr(self, name, None) is not None]
                if len(given) > 1:
                    raise ValueError(f"{' and '.join(given)} set the same power. Keep one")
        return self

    def power(self, stem: str) -> float | None:
        """Return the linear power given as `stem`, `stem_db` or `stem_dbm`, if any is."""
        for unit, convert in zip(POWER_UNITS, (float, from_db, from_dbm), strict=True):
            value = getattr(self, stem + unit)
            if value is not None:
                return convert(value)
        return None
