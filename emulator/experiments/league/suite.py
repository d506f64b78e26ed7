"""The cases. A change to any of them needs a new `SUITE` name, so that old tables keep meaning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from channels.errors import InputError, suggest

SUITE = "standard-1"
SEED = 1000
"""The constants of our protocols were chosen on seeds below 100."""


class Yardstick(NamedTuple):
    """A run on other terms than the entrants', shown for reference."""

    protocol: str
    terms: str
    changes: Mapping[str, Any] = {}
    margin_for: Literal["95%", "prd-steady"] | None = None
    """Choose the margin that meets that share of trials, or that spends that protocol's power."""


@dataclass(frozen=True)
class Case:
    """A scenario. Its name begins with that of its group."""

    name: str
    about: str
    source: str | Mapping[str, Any]
    trials: int
    changes: Mapping[str, Any] = field(default_factory=dict)
    yardsticks: tuple[Yardstick, ...] = ()
    by_link: bool = False
    """Whether links are counted as met, in place of whole trials."""
    overhead_symbols: int | None = None
    """Each protocol trains for as many rounds as these symbols of pilots and feedback pay for."""


def _pairs(users: int = 3, **keys: Any) -> dict[str, Any]:
    return {"topology": {"kind": "interference", "users": users} | keys}


def _cells(cap_db: float) -> dict[str, Any]:
    """Return Brandt and Bengtsson's three cells of two users, with one stream each."""
    nodes = {f"B{i}": {"antennas": 4, "max_power_db": cap_db} for i in (1, 2, 3)}
    nodes |= {f"U{i}": {"antennas": 2, "max_power_db": 10} for i in range(1, 7)}
    ends = ((i, (i + 1) // 2) for i in range(1, 7))
    links = {f"l{i}": {"tx": f"B{cell}", "rx": f"U{i}", "streams": 1} for i, cell in ends}
    return {"nodes": nodes, "links": links}


def _rounds(protocol: str, rounds: float) -> Yardstick:
    return Yardstick(protocol, f"{rounds} rounds", {"training.rounds": rounds})


PILOTS = {"estimation.model": "pilot"}
FEW_PILOTS = PILOTS | {"estimation.pilot_length": 12}
LONG = {"training.rounds": 19.5}
WARM = {"training.blocks": 4, "training.start": "warm", "training.rounds": 4.5}
RATE, FAIR = ({"objective.kind": kind} for kind in ("sum-rate", "proportional-fair"))
NARROW = {"band.subbands": 1}
JOIN = {"events": [{"round": 7.5, "kind": "join", "link": "l3"}]}
EXACT_PRD = (Yardstick("prd", "exact CSI", {"estimation.model": "exact"}),)
EQUAL_POWER = (Yardstick("prd", "equal power", margin_for="prd-steady"),)

CASES = (
    *(
        Case(
            f"swing-{high}-{cross}db",
            f"two 2×2 pairs at {low} and {high} bits, {cross} dB cross gain, 19.5 rounds",
            _pairs(2, antennas=2, target_bits=[low, high]),
            1000,
            LONG | {"channel.cross_gain_db": cross},
        )
        for low, high, cross in ((0.3, 6, 5), (2, 6, 0), (0.5, 8, 10))
    ),
    *(
        Case(
            f"pairs-{bits}-{cross}db",
            f"three 4×4 pairs at {bits} bits, {cross} dB cross gain",
            _pairs(target_bits=bits),
            500,
            {"channel.cross_gain_db": cross},
        )
        for bits, cross in ((5, 0), (5, 10), (8, 0))
    ),
    Case(
        "pairs-short", "the first of those in 3.5 rounds", _pairs(), 500, {"training.rounds": 3.5}
    ),
    Case("pairs-join", "the same, with a link that joins at 7.5 of 9.5", _pairs(), 500, JOIN),
    Case(
        "pairs-turns", "the same, round-robin", _pairs(), 500, {"training.schedule": "round-robin"}
    ),
    Case("caps-6db", "the same with 6 dB caps, 19.5 rounds", _pairs(tx_max_power_db=6), 2000, LONG),
    Case("caps-3db", "3 dB caps, which few can meet", _pairs(tx_max_power_db=3), 500, by_link=True),
    *(
        Case(
            f"real-{name}",
            f"{name} with 64 pilots and the real receiver",
            name,
            500,
            PILOTS | {"scoring.receiver": "estimated"},
            (Yardstick("prd", "95% met", margin_for="95%"),),
        )
        for name in ("ic3", "mac4", "bc4", "itree", "bmac5")
    ),
    *(
        Case(
            f"cells-{bits}",
            f"cellular with pilots, at a target of {bits}",
            "cellular",
            30,
            PILOTS | {"topology.target_bits": bits},
            EXACT_PRD,
            by_link=True,
        )
        for bits in (1, 3)
    ),
    Case("city-power", "city with pilots", "city", 2, PILOTS, EXACT_PRD, by_link=True),
    *(
        Case(
            f"moving-{speed}{suffix}",
            f"three 4×4 pairs at {speed} km/h{words}",
            _pairs(),
            300,
            changes | {"radio.speed_kmh": speed},
            EQUAL_POWER,
        )
        for suffix, words, changes in (
            ("", "", {}),
            ("-pilots", " with pilots", PILOTS),
            ("-warm", " with pilots, in 4 warm blocks of 4.5 rounds", PILOTS | WARM),
        )
        for speed in (1, 3)
    ),
    *(
        Case(
            f"rate-{snr}db",
            f"sum rate of three 4×4 pairs at {snr} dB",
            _pairs(max_power_db=snr),
            300,
            RATE,
            (_rounds("wmmse", 19.5), _rounds("wmmse", 39.5)),
        )
        for snr in (10, 20, 30)
    ),
    Case(
        "rate-siso",
        "ten single-antenna pairs at 0 dB",
        _pairs(10, antennas=1, max_power_db=0),
        300,
        RATE,
    ),
    Case("rate-cells", "three cells of two users, 4×2 antennas, 20 dB", _cells(20), 300, RATE),
    *(
        Case(
            f"noisy-{snr}db",
            f"those cells at {snr} dB with 12 pilots, in 504 symbols",
            _cells(snr),
            300,
            RATE | FEW_PILOTS,
            (_rounds("wmmse-robust", 20.5),),
            overhead_symbols=504,
        )
        for snr in (20, 30)
    ),
    Case("fair-exact", "proportional fairness in those cells at 20 dB", _cells(20), 300, FAIR),
    Case("fair-pilots", "the same at 30 dB with 12 pilots", _cells(30), 300, FAIR | FEW_PILOTS),
    Case("city-rate", "sum rate of city", "city", 2, RATE),
    Case(
        "city-rate-pilots",
        "the same with pilots, on one subband",
        "city",
        2,
        RATE | PILOTS | NARROW,
    ),
)


def chosen(names: Sequence[str]) -> list[Case]:
    """Return the named cases and groups, in the suite's order. No name means all of them."""
    known = {case.name: (case.name, case.name.partition("-")[0]) for case in CASES}
    choices = list(dict.fromkeys(word for words in known.values() for word in words))
    for name in names:
        if name not in choices:
            raise InputError(
                f"There is no case or group {name!r} in `bmac league --list`. "
                f"{suggest(name, choices)}"
            )
    return [case for case in CASES if not names or set(names) & set(known[case.name])]
