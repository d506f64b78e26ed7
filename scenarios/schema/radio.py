"""The [radio] and [tdd] tables: hardware, motion and air time."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scenarios.schema.base import Table

Milliseconds = Annotated[float, Field(gt=0, le=1e6)]


class RadioTable(Table):
    """Impairments, all off by default, and the carrier."""

    calibration_error_db: Annotated[float, Field(ge=0, le=20)] = 0.0
    """The standard deviation of each antenna chain's gain."""
    calibration_error_degrees: Annotated[float, Field(ge=0, le=360)] = 0.0
    """The standard deviation of each antenna chain's phase."""
    speed_kmh: Annotated[float, Field(ge=0, le=2000)] = 0.0
    """Ages every channel, during training and in the data stage."""
    carrier_ghz: Annotated[float, Field(gt=0, le=1000)] = 3.5
    """For the Doppler shift and path loss."""


class TddTable(Table):
    """The NR frame that the half-rounds are fitted into."""

    subcarrier_spacing_khz: Literal[15, 30, 60, 120, 240, 480, 960] = 30
    """An NR spacing, which sets the length of a slot."""
    pattern: Annotated[str, Field(max_length=320)] = "DDDSU"
    """Downlink, special and uplink slots."""
    special_slot: (
        Annotated[list[Annotated[int, Field(ge=0, le=14)]], Field(min_length=3, max_length=3)]
        | None
    ) = None
    """Its downlink, guard and uplink symbols. Default: `[10, 2, 2]`; `[6, 4, 4]` for DDSUU and
    DDDDDDDSUU."""
    forward: Literal["downlink", "uplink"] = "downlink"
    """The direction in which data flows. Default: `"downlink"`; in a deployment,
    `topology.direction`."""
    pilot_subcarriers: Annotated[int, Field(ge=1, le=100_000)] = 48
    """Subcarriers that share one channel, over which a pilot segment is spread. Never more than a
    group of subbands has."""
    feedback_bits_per_use: Annotated[float, Field(ge=0.01, le=1e6)] = 2.0
    """The bits of feedback that one channel use carries."""
    block_ms: Milliseconds | None = None
    """A block's length, in whole periods of the pattern."""
    data_ms: Milliseconds | None = None
    """Or the least length of its data stage; the block is then rounded up to whole periods.
    Default: 10."""

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if self.block_ms is not None and self.data_ms is not None:
            raise ValueError("block_ms and data_ms each fix the block's length. Keep one")
        return self
