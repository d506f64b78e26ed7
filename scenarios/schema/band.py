"""The [band] table: subbands, and how random fading varies across them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from channels import limits
from scenarios.schema.base import Table

Subbands = Annotated[int, Field(ge=1, le=limits.SUBBANDS)]


class BandTable(Table):
    """The band that every link uses."""

    subbands: Subbands | None = None
    """Subbands of equal width. A flat channel that was given is repeated. Default: 1, or the length
    of the channels' `subband` axis."""
    group: Subbands = 1
    """How many neighbouring subbands share one set of beams and pilots. Each is still scored."""
    bandwidth_mhz: Annotated[float, Field(ge=1e-6, le=1e6)] | None = None
    """The whole band. It sets the noise only in a deployment. Default: that of `[channel]` or the
    deployment; 20 for a TDL profile."""
    profile: Literal["tdl-a", "tdl-b", "tdl-c", "tdl-d", "tdl-e", "independent"] | None = None
    """How random fading varies across the band: by a tapped delay line (TDL) of 3GPP TR 38.901, or
    independently. Default: `"independent"`."""
    delay_spread_ns: Annotated[float, Field(ge=0, le=1e6)] | None = None
    """The RMS delay spread of a TDL profile. Default: 300."""

    @model_validator(mode="after")
    def _has_a_profile(self) -> Self:
        if self.delay_spread_ns is not None and self.profile is None:
            raise ValueError(
                'delay_spread_ns stretches a profile. Add profile = "tdl-c" or another'
            )
        return self
