"""The tables that say what the nodes do and when, what for, and how it is scored."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from channels import limits
from nodes.signalling.declaration import MOST_BITS
from scenarios.schema.base import Decibels, Name, Power, Table, TargetBits


def _ends_forward(rounds: float) -> float:
    if rounds % 1 != 0.5:
        below = max(math.floor(rounds - 0.5), 0) + 0.5
        nearest = f"{below:g} or {below + 1:g}" if rounds > 0.5 else "0.5"
        raise ValueError(
            f"training ends on a forward half-round, so {rounds:g} cannot be used. Use {nearest}"
        )
    return rounds


def _names_a_half_round(rounds: float) -> float:
    if rounds % 0.5:
        raise ValueError(f"{rounds:g} is not a half-round. Use {round(2 * rounds) / 2:g}")
    return rounds


PilotLength = Annotated[int, Field(ge=1, le=limits.PILOT_LENGTH)]


class TrainingTable(Table):
    """The protocol and how long it runs."""

    protocol: Name = "prd"
    """The name of a built-in protocol, or of your own. Default: `"prd"`; `"polite-rate"` under a
    rate objective."""
    rounds: Annotated[float, Field(le=limits.ROUNDS), AfterValidator(_ends_forward)] = 9.5
    """The length of a training stage. It ends on a forward half-round, so in .5."""
    margin: Annotated[float, Field(gt=0, le=100)] = 1.0
    """The paper's β: nodes aim at margin × target. Scoring uses the plain target."""
    tolerance: Annotated[float, Field(ge=0, lt=1)] = 0.01
    """A target is met when the rate is at most this share below it."""
    schedule: Literal["simultaneous", "round-robin", "random"] = "simultaneous"
    """Who may update in a half-round."""
    update_probability: Annotated[float, Field(gt=0, le=1)] = 0.5
    """Each node's chance to update under `"random"`."""
    blocks: Annotated[int, Field(ge=1, le=limits.ROUNDS)] = 1
    """Blocks in a row, each a training stage and then a data stage."""
    start: Literal["cold", "warm"] = "cold"
    """`"warm"` starts each later block from where the last one ended."""
    first_beams: Literal["strongest", "dft"] = "strongest"
    """How a protocol for a rate objective starts: on the channel's strongest modes, or on the first
    columns of the DFT matrix. A cap is shared equally over the streams."""

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        if self.blocks * self.forward_rounds > limits.ROUNDS:
            raise ValueError(
                f"{self.blocks} blocks of {self.rounds:g} rounds pass the limit of "
                f"{limits.ROUNDS:,} rounds in a run. "
                f"Use at most {limits.ROUNDS // self.forward_rounds} blocks"
            )
        return self

    @property
    def forward_rounds(self) -> int:
        """The forward half-rounds in one block."""
        return math.ceil(self.rounds)


class EstimationTable(Table):
    """How a node learns its local CSI. The reverse keys default to the forward ones."""

    model: Literal["exact", "pilot"] = "exact"
    """Noise-free local measurements, or estimates from noisy pilot symbols."""
    pilot_length: PilotLength = 64
    """Symbols in each of a half-round's pilot segments. With exact CSI it sets only the air time
    and pilot energy."""
    reverse_pilot_length: PilotLength | None = None
    """The same for reverse training. Default: as forward."""
    pilot_power: Power | None = None
    """A node's power in the channel segment, before its precoder. Never above its cap. Default: a
    mean SNR of 20 dB for each link."""
    pilot_power_db: Decibels | None = None
    pilot_power_dbm: Decibels | None = None
    reverse_pilot_power: Power | None = None
    """The same at receivers. It also bounds the reverse beams of the sum-rate protocols. Default:
    as forward."""
    reverse_pilot_power_db: Decibels | None = None
    reverse_pilot_power_dbm: Decibels | None = None
    pilot_reuse: bool = False
    """Lets links share sequences when there are too few to go round."""
    feedback_bits: Annotated[int, Field(ge=1, le=MOST_BITS)] | None = None
    """Quantises each number that is fed back. Default: as the protocol declares."""
    feedback_loss: Annotated[float, Field(ge=0, le=1)] = 0.0
    """The probability that a link's feedback in a half-round is lost."""
    demodulation_length: PilotLength | None = None
    """Symbols in a burst of the real receiver's demodulation pilots. Default: the pilot length; on
    a moving channel, at most 24 for each antenna and known stream of a receiver."""
    demodulation_period_ms: Annotated[float, Field(gt=0, le=1e6)] | None = None
    """The time between those bursts on a moving channel. One longer than the data stage sends none.
    Default: 0.02 over the Doppler shift."""
    channel: Name = "ls"
    """The effective channel's estimator: `"ls"`, `"lmmse"`, or your own."""
    covariance: Name = "floor"
    """The estimator of the interference covariance Ω: `"floor"`, `"sample"`, `"loading"`,
    `"structured"`, or your own."""
    loading: Annotated[float, Field(ge=0, le=1e12)] = 1.0
    """What `"loading"` adds to the diagonal, over the noise."""


class ObjectiveTable(Table):
    """What counts as good: the least power for the targets, or the most rate within the caps."""

    kind: Literal["power", "sum-rate", "proportional-fair"] = "power"
    """The least power that meets the targets, the highest weighted sum rate, or the highest
    weighted geometric mean of the rates. The last two need a cap on every transmitter, and no
    targets."""


class ScoringTable(Table):
    """The receiver whose rates are recorded."""

    receiver: Literal["ideal", "estimated"] = "ideal"
    """`"estimated"` is the real receiver, built from what the nodes measured. Every rate, outage
    and net rate follows this key."""


class EventTable(Table):
    """Something that happens to a link or a node during the run."""

    round: Annotated[float, Field(ge=0.5, le=limits.ROUNDS), AfterValidator(_names_a_half_round)]
    """When, counted over all blocks. A link's event falls on a forward half-round."""
    kind: Literal["join", "leave", "target", "miss", "fail"]
    """The first three happen to a link, and the last two to a node."""
    link: Name | None = None
    """The link that it happens to. A link is off until it joins."""
    node: Name | None = None
    """The node that it happens to."""
    target_bits: TargetBits | None = None
    """The new target of a `"target"` event."""

    @model_validator(mode="after")
    def _has_its_keys(self) -> Self:
        needs = {"miss": ["node"], "fail": ["node"], "target": ["link", "target_bits"]}
        wanted = needs.get(self.kind, ["link"])
        given = [key for key in ("link", "node", "target_bits") if getattr(self, key) is not None]
        if given != wanted:
            raise ValueError(f"a {self.kind!r} event takes {' and '.join(wanted)}, and no other")
        if self.link is not None and self.round % 1 != 0.5:
            raise ValueError(
                f"a link changes in a forward half-round, not at {self.round:g}. "
                f"Use {self.round + 0.5:g}"
            )
        return self
