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
    rounds: Annotated[float, Field(le=limits.ROUNDS), AfterValidator(_ends_forward)] = 9.5
    margin: Annotated[float, Field(gt=0, le=100)] = 1.0
    tolerance: Annotated[float, Field(ge=0, lt=1)] = 0.01
    schedule: Literal["simultaneous", "round-robin", "random"] = "simultaneous"
    update_probability: Annotated[float, Field(gt=0, le=1)] = 0.5
    blocks: Annotated[int, Field(ge=1, le=limits.ROUNDS)] = 1
    start: Literal["cold", "warm"] = "cold"
    first_beams: Literal["strongest", "dft"] = "strongest"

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
    pilot_length: PilotLength = 64
    reverse_pilot_length: PilotLength | None = None
    pilot_power: Power | None = None
    pilot_power_db: Decibels | None = None
    pilot_power_dbm: Decibels | None = None
    reverse_pilot_power: Power | None = None
    reverse_pilot_power_db: Decibels | None = None
    reverse_pilot_power_dbm: Decibels | None = None
    pilot_reuse: bool = False
    feedback_bits: Annotated[int, Field(ge=1, le=MOST_BITS)] | None = None
    feedback_loss: Annotated[float, Field(ge=0, le=1)] = 0.0
    demodulation_length: PilotLength | None = None
    demodulation_period_ms: Annotated[float, Field(gt=0, le=1e6)] | None = None
    channel: Name = "ls"
    covariance: Name = "floor"
    loading: Annotated[float, Field(ge=0, le=1e12)] = 1.0


class ObjectiveTable(Table):
    """What counts as good: the least power for the targets, or the most rate within the caps."""

    kind: Literal["power", "sum-rate", "proportional-fair"] = "power"


class ScoringTable(Table):
    """The receiver whose rates are recorded."""

    receiver: Literal["ideal", "estimated"] = "ideal"


class EventTable(Table):
    """Something that happens to a link or a node during the run."""

    round: Annotated[float, Field(ge=0.5, le=limits.ROUNDS), AfterValidator(_names_a_half_round)]
    kind: Literal["join", "leave", "target", "miss", "fail"]
    link: Name | None = None
    node: Name | None = None
    target_bits: TargetBits | None = None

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
