"""The pilots and feedback that a protocol declares. It gets just these, and pays for them."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from typing import Literal, NamedTuple

from nodes.errors import RuleError

MOST_BITS = 32
MOST_NUMBERS = 4096


def _check_choice(what: str, value: object, words: tuple[str, ...], most: int = 0) -> None:
    if isinstance(value, str) and value in words:
        return
    if isinstance(value, Integral) and not isinstance(value, bool) and 1 <= int(value) <= most:
        return
    choices = [*map(repr, words), *[f"a whole number from 1 to {most}"] * bool(most)]
    raise RuleError(f"{what} must be {' or '.join(choices)}, not {value!r}")


def _is_span(span: object) -> bool:
    if not isinstance(span, list | tuple) or len(span) != 2:
        return False
    return all(isinstance(end, Real) for end in span) and 0 < span[1] - span[0] < math.inf


@dataclass(frozen=True)
class Pilots:
    """A segment of known symbols, as long as the scenario's pilot length.

    >>> Pilots("precoder", columns=2).width(antennas=4, streams=1)
    2
    """

    through: Literal["beams", "precoder"] = "beams"
    """The field of the `Decision` that the symbols go through. The peer finds `streams` and
    `interference` from the beams' segment, which has the beams' own power, and `channel` from the
    precoder's, which has the pilot power."""
    _: KW_ONLY
    columns: Literal["streams", "antennas"] | int = "streams"
    """A link's sequences: one for each stream, one for each sending antenna, or so many."""
    sequences: Literal["orthogonal", "random"] = "orthogonal"
    """Whether they are orthogonal to other links', or look random. A link's own are orthogonal."""
    raw: bool = False
    """Whether the peer gets the block that it heard, less the links that DPC or SIC hides, and
    plain least squares in place of the scenario's estimators. With exact CSI it is a short block
    whose sample statistics are the true ones."""

    def __post_init__(self) -> None:
        _check_choice("Pilots: through", self.through, ("beams", "precoder"))
        _check_choice("Pilots: columns", self.columns, ("streams", "antennas"), MOST_NUMBERS)
        _check_choice("Pilots: sequences", self.sequences, ("orthogonal", "random"))

    def width(self, antennas: int, streams: int) -> int:
        """Return the sequences of a link with so many sending antennas and streams."""
        if isinstance(self.columns, str):
            return antennas if self.columns == "antennas" else streams
        return min(int(self.columns), antennas)


@dataclass(frozen=True)
class Feedback:
    """Real numbers that a node sends to its peer on each link, beside its pilots."""

    numbers: Literal["streams"] | int = 1
    """How many: so many, or one for each stream."""
    _: KW_ONLY
    bits: int | None = None
    """The bits for each, or None to leave them unquantised. `estimation.feedback_bits` wins."""
    span: tuple[float, float] | None = None
    """The range that the quantiser cuts into equal cells. Each number becomes a cell's centre."""

    def __post_init__(self) -> None:
        _check_choice("Feedback: numbers", self.numbers, ("streams",), MOST_NUMBERS)
        if self.bits is not None:
            _check_choice("Feedback: bits", self.bits, (), MOST_BITS)
        if (self.bits is not None or self.span is not None) and not _is_span(self.span):
            raise RuleError(
                f"Feedback: the quantiser needs a finite range, lowest first, not {self.span!r}. "
                "Give one such as span=(0, 40)"
            )

    def width(self, streams: int) -> int:
        """Return the numbers of a link with so many streams."""
        return streams if isinstance(self.numbers, str) else int(self.numbers)


class Load(NamedTuple):
    """What a half-round carries in one direction, in the order in which it goes out."""

    precoder: Pilots | None = None
    beams: Pilots | None = None
    feedback: Feedback | None = None

    @property
    def segments(self) -> tuple[Pilots, ...]:
        """Its pilot segments."""
        return tuple(pilots for pilots in (self.precoder, self.beams) if pilots)


CHANNEL_PILOTS = Pilots("precoder", columns="antennas")
INTERFERENCE_PILOTS = Pilots("beams", columns="antennas", sequences="random")


@dataclass(frozen=True, kw_only=True)
class Signalling:
    """What each half-round carries. The default, either way, is PRD's two segments.

    >>> mine = Signalling(forward=[Pilots()], reverse=[Pilots(), Feedback(2)])
    >>> mine.load(forward=False).feedback.numbers
    2
    """

    forward: Sequence[Pilots | Feedback] = (CHANNEL_PILOTS, INTERFERENCE_PILOTS)
    """What transmitters send: at most one `Pilots` through the beams, one through the precoder, and
    one `Feedback`. The default is `Pilots("precoder", columns="antennas")` and `Pilots("beams",
    columns="antennas", sequences="random")`."""
    reverse: Sequence[Pilots | Feedback] = (CHANNEL_PILOTS, INTERFERENCE_PILOTS)
    """The same for receivers."""

    def __post_init__(self) -> None:
        for way in ("forward", "reverse"):
            parts = getattr(self, way)
            listed = isinstance(parts, list | tuple)
            if not listed or not all(isinstance(part, Pilots | Feedback) for part in parts):
                raise RuleError(f"Signalling: {way} must be a list, such as [Pilots(), Feedback()]")
            if len({_slot(part) for part in parts}) < len(parts):
                raise RuleError(
                    f"Signalling: {way} may hold one Pilots through the beams, one through the "
                    "precoder and one Feedback. Remove the second of a kind"
                )
            object.__setattr__(self, way, tuple(parts))

    def load(self, *, forward: bool) -> Load:
        """Return one direction's parts by kind."""
        slots: dict = {_slot(part): part for part in (self.forward if forward else self.reverse)}
        return Load(**slots)


def _slot(part: Pilots | Feedback) -> str:
    return part.through if isinstance(part, Pilots) else "feedback"
