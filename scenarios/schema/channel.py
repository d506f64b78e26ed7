"""The [channel] table: noise, gains, and the fading model or file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from channels.propagation.fading import Fading
from channels.propagation.geometry import SteeredFading
from channels.units import from_db, from_dbm, thermal_noise
from scenarios.schema.base import Decibels, Name, Power
from scenarios.schema.channel_file import ChannelFileKeys

Correlation = Annotated[float, Field(ge=0, le=1)]
NOISE_KEYS = ("noise_power", "noise_dbm", "bandwidth_mhz")
FADING_KEYS = ("gains_db", "path_loss_exponent", "rician_k_db", "rx_correlation", "tx_correlation")
DEFAULT_NOISE_FIGURE_DB = 9.0


class ChannelTable(ChannelFileKeys):
    """The air between the nodes."""

    noise_power: Power | None = None
    noise_dbm: Decibels | None = None
    bandwidth_mhz: Annotated[float, Field(ge=1e-6, le=1e6)] | None = None
    noise_figure_db: Annotated[float, Field(ge=0, le=100)] | None = None
    coupled: Literal["all", "listed"] = "all"
    gains_db: dict[Name, dict[Name, Decibels]] = Field(default_factory=dict)
    path_loss_exponent: Annotated[float, Field(ge=0, le=10)] | None = None
    long_term_gains: Literal["trial", "file"] = "trial"
    direct_gain_db: Decibels = 0.0
    cross_gain_db: Decibels = 0.0
    rician_k_db: Decibels | None = None
    rx_correlation: Correlation = 0.0
    tx_correlation: Correlation = 0.0

    @model_validator(mode="after")
    def _one_noise(self) -> Self:
        given = [key for key in NOISE_KEYS if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each set the noise. Keep one")
        if self.noise_figure_db is not None and self.bandwidth_mhz is None:
            raise ValueError("noise_figure_db needs the band that it acts on. Add bandwidth_mhz")
        return self

    def noise(self, usual_figure_db: float | None = None) -> float | None:
        """Return the noise power, if the table sets it."""
        if self.bandwidth_mhz is not None:
            figures = (self.noise_figure_db, usual_figure_db, DEFAULT_NOISE_FIGURE_DB)
            figure = next(value for value in figures if value is not None)
            return thermal_noise(self.bandwidth_mhz * 1e6, figure)
        return self.noise_power if self.noise_dbm is None else from_dbm(self.noise_dbm)

    def changes_gains(self) -> bool:
        """Say whether the mean gains, or the coupled pairs, are other than a topology's own."""
        offsets = self.gains_db or self.direct_gain_db or self.cross_gain_db
        return bool(offsets or self.from_files or self.coupled != "all")

    def fading(self) -> Fading:
        """Return the fading model."""
        rician_k = 0.0 if self.rician_k_db is None else from_db(self.rician_k_db)
        kind = Fading if self.path_loss_exponent is None else SteeredFading
        return kind(rician_k, self.rx_correlation, self.tx_correlation)

    def fading_keys(self) -> list[str]:
        """Return the keys that are set and that only a fading model can honour."""
        defaults = ChannelTable()
        return [key for key in FADING_KEYS if getattr(self, key) != getattr(defaults, key)]
