"""The [band] table: subbands, and how random fading varies across them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from channels import limits
from scenarios.schema.base import Table

Subbands = Annotated[int, Field(ge=1, le=limits.SUBBANDS)]


class BandTable(Table):
    """The band that every link uses."""

    subbands: Subbands | None = None
    group: Subbands = 1
    bandwidth_mhz: Annotated[float, Field(ge=1e-6, le=1e6)] | None = None
    profile: Literal["tdl-a", "tdl-b", "tdl-c", "tdl-d", "tdl-e", "independent"] | None = None
    delay_spread_ns: Annotated[float, Field(ge=0, le=1e6)] | None = None

    @model_validator(mode="after")
    def _has_a_profile(self) -> Self:
        if self.delay_spread_ns is not None and self.profile is None:
            raise ValueError(
                'delay_spread_ns stretches a profile. Add profile = "tdl-c" or another'
            )
        return self
