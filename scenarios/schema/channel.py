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
    """The noise at each antenna, in both directions. Default: 1, or a deployment's thermal
    noise."""
    noise_dbm: Decibels | None = None
    """The same in dBm, which makes the watt the unit of power."""
    bandwidth_mhz: Annotated[float, Field(ge=1e-6, le=1e6)] | None = None
    """Sets thermal noise instead."""
    noise_figure_db: Annotated[float, Field(ge=0, le=100)] | None = None
    """Goes with `bandwidth_mhz`. Default: 9; 5 on a deployment's uplink."""
    coupled: Literal["all", "listed"] = "all"
    """`"listed"` couples only the data links and the pairs in `gains_db`. A pair that is not
    coupled costs nothing."""
    gains_db: dict[Name, dict[Name, Decibels]] = Field(default_factory=dict)
    """Mean power gain per antenna pair, receiver first: `{ R1 = { T2 = -10.0 } }`. Default: 0 dB
    each."""
    path_loss_exponent: Annotated[float, Field(ge=0, le=10)] | None = None
    """With n here, the nodes' positions set the channel. A pair d metres apart (at least 1) has the
    gain (d/100)⁻ⁿ, unless `gains_db` lists it. The line of sight of `rician_k_db` runs from node to
    node, between half-wavelength linear arrays that each face the middle of their node's peers."""
    long_term_gains: Literal["trial", "file"] = "trial"
    """For given channels, where pilot powers take their gains from: each trial's own mean, or the
    mean over the whole file, if its trials are draws of one layout."""
    direct_gain_db: Decibels = 0.0
    """Added to every pair that carries a data link. It scales a file's channels too."""
    cross_gain_db: Decibels = 0.0
    """The same for every other pair."""
    rician_k_db: Decibels | None = None
    """The K-factor of every pair. Default: Rayleigh fading."""
    rx_correlation: Correlation = 0.0
    """The correlation of neighbouring receive antennas."""
    tx_correlation: Correlation = 0.0
    """The correlation of neighbouring transmit antennas."""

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
