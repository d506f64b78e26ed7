"""The [radio] and [tdd] tables: hardware, motion and air time."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scenarios.schema.base import Table

Milliseconds = Annotated[float, Field(gt=0, le=1e6)]


class RadioTable(Table):
    """Impairments, all off by default, and the carrier."""

    calibration_error_db: Annotated[float, Field(ge=0, le=20)] = 0.0
    calibration_error_degrees: Annotated[float, Field(ge=0, le=360)] = 0.0
    speed_kmh: Annotated[float, Field(ge=0, le=2000)] = 0.0
    carrier_ghz: Annotated[float, Field(gt=0, le=1000)] = 3.5


class TddTable(Table):
    """The NR frame that the half-rounds are fitted into."""

    subcarrier_spacing_khz: Literal[15, 30, 60, 120, 240, 480, 960] = 30
    pattern: Annotated[str, Field(max_length=320)] = "DDDSU"
    special_slot: (
        Annotated[list[Annotated[int, Field(ge=0, le=14)]], Field(min_length=3, max_length=3)]
        | None
    ) = None
    forward: Literal["downlink", "uplink"] = "downlink"
    pilot_subcarriers: Annotated[int, Field(ge=1, le=100_000)] = 48
    feedback_bits_per_use: Annotated[float, Field(ge=0.01, le=1e6)] = 2.0
    block_ms: Milliseconds | None = None
    data_ms: Milliseconds | None = None

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if self.block_ms is not None and self.data_ms is not None:
            raise ValueError("block_ms and data_ms each fix the block's length. Keep one")
        return self
