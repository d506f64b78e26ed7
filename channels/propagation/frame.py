"""An NR TDD frame: which OFDM symbols go forward, which in reverse, and which are guards."""

import bisect
import re
from dataclasses import dataclass

from channels.errors import InputError

SLOT_SYMBOLS = 14
SPECIAL_SLOTS = {"DDSUU": (6, 4, 4), "DDDDDDDSUU": (6, 4, 4)}
USUAL_SPECIAL_SLOT = (10, 2, 2)


@dataclass(frozen=True)
class Frame:
    """One period of a slot pattern, turned so that symbol 0 opens a reverse window.

    >>> frame = Frame.from_pattern("DDDSU", 30)
    >>> frame.period, len(frame.forward), len(frame.reverse), frame.period * frame.symbol_ms
    (70, 52, 16, 2.5)
    """

    period: int
    forward: tuple[int, ...]
    reverse: tuple[int, ...]
    symbol_ms: float

    @classmethod
    def from_pattern(
        cls,
        pattern: str,
        spacing_khz: int,
        special_slot: list[int] | None = None,
        forward_is_downlink: bool = True,
    ) -> "Frame":
        """Return the frame of a pattern of D, S and U slots. S is downlink, guard, uplink."""
        pattern = pattern.upper()
        down, guard, up = special_slot or SPECIAL_SLOTS.get(pattern, USUAL_SPECIAL_SLOT)
        if down + guard + up != SLOT_SYMBOLS:
            raise InputError(
                f"tdd.special_slot: it has {down + guard + up} symbols, but a slot has 14. "
                "Give downlink, guard and uplink symbols that add up to 14, such as [10, 2, 2]."
            )
        if not re.fullmatch("[DSU]+", pattern):
            raise InputError(f"tdd.pattern: {pattern!r} is no slot pattern. Write one like DDDSU.")
        slots = {"D": "D" * 14, "U": "U" * 14, "S": "D" * down + "G" * guard + "U" * up}
        symbols = "".join(slots[slot] for slot in pattern)
        if not {"D", "U"} <= set(symbols) or "DU" in symbols + symbols[0]:
            raise InputError(
                f"tdd.pattern: {pattern!r} needs downlink, uplink and a guard at each switch to "
                "uplink. Put an S slot with at least one guard symbol there, as in DDDSU."
            )
        ahead, back = "DU" if forward_is_downlink else "UD"
        first = next(i for i, s in enumerate(symbols) if s == back and symbols[i - 1] != back)
        symbols = symbols[first:] + symbols[:first]
        return cls(
            len(symbols),
            tuple(i for i, symbol in enumerate(symbols) if symbol == ahead),
            tuple(i for i, symbol in enumerate(symbols) if symbol == back),
            15 / (spacing_khz * SLOT_SYMBOLS),
        )

    def count_before(self, time: int, *, forward: bool) -> int:
        """Return how many symbols of a direction come before a time."""
        usable = self.forward if forward else self.reverse
        periods, rest = divmod(time, self.period)
        return periods * len(usable) + bisect.bisect_left(usable, rest)

    def time_of(self, number: int, *, forward: bool) -> int:
        """Return when a direction's symbol with this number, counted from 0, starts."""
        usable = self.forward if forward else self.reverse
        periods, rest = divmod(number, len(usable))
        return periods * self.period + usable[rest]

    def place(self, after: int, symbols: int, *, forward: bool) -> tuple[int, int]:
        """Return the start and end of a direction's next `symbols` symbols from a time on."""
        first = self.count_before(after, forward=forward)
        last = first + symbols - 1
        return self.time_of(first, forward=forward), self.time_of(last, forward=forward) + 1
