"""Why each missed target was missed, as far as the record can tell, and what would help."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from emulator.metrics.intervals import meets
from emulator.results.coherence import pace, stored_settings

if TYPE_CHECKING:
    from xarray import Dataset

GROWTH_ROUNDS = 4
STEADY_GROWTH = 0.98
"""Power that rises by at least this share of its previous rise, round after round, is not
levelling off."""
LEAST_GROWTH = 1e-6
"""A smaller relative change in one round is put down to rounding."""
FIRST_ROUNDS = 2
"""Every start overshoots in these, which says nothing of a swing."""
SWING_ROUNDS = 10
"""The last rounds, up to this many, are compared with as many before them."""
DAMPED_ROUNDS = 19.5
HAIR = 0.01
"""A share of the target that is too small to be a swing."""

REASONS = {
    "zero_channel": "its channel is zero, so no power can reach the target",
    "not_aimed_at": (
        "a rate objective reports targets, but does not aim at them: raise the link's weight, or "
        'set objective.kind = "power"'
    ),
    "runaway": (
        "powers ran away to the 120 dB SNR ceiling: the targets look infeasible for this "
        "protocol, and `bmac solve` tells whether they are for any"
    ),
    "margin": "training.margin is {margin:g}, so it aims below the target: use 1 or more",
    "outrun": (
        "the channel outruns the training, as its coherence time is {coherence_ms:.3g} ms and a "
        "round takes {round_ms:.3g} ms. More rounds will not help: shorten the round, with a "
        "wider tdd.subcarrier_spacing_khz, or lower the speed or the carrier"
    ),
    "capped": "its transmitter is at its power cap: raise the cap or lower the target",
    "reverse_capped": "its receiver's cap limits reverse training: raise that cap",
    "silent": "it sent nothing in the last half-round, after a missed or lost one",
    "growing": "power is still climbing: the targets may be infeasible, or need many more rounds",
    "receiver": (
        "an ideal receiver would meet the target, but not one built from these estimates: "
        "{longer_pilots}try a margin of {enough:g}"
    ),
    "grouped": (
        "the nodes train on one subband of every {group}, and their beams serve the others less "
        "well, which more rounds do not mend: use a smaller band.group"
    ),
    "impaired": "{impairments}{unless_early}: try a margin of {enough:g}",
    "swinging": "rates swing about the target{swing_cure}",
    "tolerance": (
        "it is within 1% of the target, which rates approach from either side: try a margin of "
        "{enough:g}, or training.tolerance = 0.01"
    ),
    "stalled": "its rate has stopped changing, so more rounds will not help: check the protocol",
    "unsettled": "training has not settled{unsettled_cure}",
}


class Misses:
    """The evidence in one run's record. `met` is shaped (trial, round, link)."""

    def __init__(self, dataset: "Dataset", met: NDArray[np.bool_]) -> None:
        self._dataset, self._met = dataset, met[:, -1]
        settings = stored_settings(dataset)
        self._training, self.pace = settings["training"], pace(dataset, settings)
        self._group = settings.get("band", {}).get("group", 1)
        self._impairments = dataset.attrs["impairments"]
        self._by_rate = dataset.attrs.get("objective", "power") != "power"

    def rows(self) -> list[dict[str, Any]]:
        """Return how often each link misses for each cause, with the reason in words."""
        found, rows = self.causes(), []
        for cause, where in found.items():
            if where.any():
                reason = REASONS[cause].format(**self._words(where, found["swinging"].any()))
                counts = zip(self._dataset["link"].values, where.sum(axis=0), strict=True)
                rows += [
                    {"link": str(name), "trials": int(count), "cause": cause, "reason": reason}
                    for name, count in counts
                    if count
                ]
        return rows

    def causes(self) -> dict[str, NDArray[np.bool_]]:
        """Give each miss in the last round, (trial, link), the first cause in REASONS that fits."""
        dataset, missed = self._dataset, ~self._met
        last, tolerance = dataset.isel(round=-1), dataset.attrs["tolerance"]
        ideal = last.get("ideal_rate_bits", last["rate_bits"]).values
        fits = {
            "zero_channel": dataset["zero_channel"].values,
            "not_aimed_at": np.bool_(self._by_rate),
            "runaway": last["runaway"].values.any(axis=-1, keepdims=True),
            "margin": ~meets(self._training["margin"], 1.0, tolerance),
            "outrun": np.bool_(self.pace["outrun"]),
            "capped": last["capped"].values,
            "reverse_capped": last["reverse_capped"].values,
            "silent": last["power"].values == 0,
            "growing": self._growing[:, None],
            "receiver": meets(ideal, last["target_bits"].values, tolerance),
            "grouped": self._lost_to_groups(),
            "impaired": np.bool_(self._impairments != ""),
            "swinging": self._swinging()[:, None],
            "tolerance": self._shares[:, -1] >= 1 - HAIR,
            "stalled": self._stalled()[:, None],
            "unsettled": np.True_,
        }
        found = {}
        for cause, where in fits.items():
            found[cause], missed = missed & where, missed & ~where
        return found

    def met_while_growing(self) -> NDArray[np.bool_]:
        """Say which trials end with every target met, on power that still climbs.

        Rates can creep to within the tolerance of targets that no power reaches. An impaired run
        is not judged, since its powers wander.
        """
        judged = not (self._impairments or self._by_rate)
        return self._met.all(axis=-1) & self._growing & judged

    def _words(self, where: NDArray[np.bool_], others_swing: Any) -> dict[str, Any]:
        margin, protocol = self._training["margin"], self._dataset.attrs["protocol"]
        steadier = f"try the protocol prd-steady, with {DAMPED_ROUNDS:g} rounds or more"
        damped = protocol == "prd-steady"
        # A rate gains less than the margin does, since the interference rises with it.
        short = 1 - float(np.quantile(self._shares[:, -1][where], 0.05))
        return self.pace | {
            "margin": margin,
            "group": self._group,
            "longer_pilots": "use longer pilots, or " * ("estimation" in self._impairments),
            "enough": math.ceil(100 * margin * (1 + 1.5 * short)) / 100,
            "impairments": self._impairments,
            "unless_early": (
                ", or too few rounds" if self._improving() else ", which more rounds do not remove"
            ),
            "swing_cure": (
                ", and prd-steady needs longer to damp that: add rounds"
                if damped
                else f", which more rounds alone may never cure: {steadier}"
            ),
            "unsettled_cure": (
                f", and other trials swing: {steadier}"
                if others_swing and not damped
                else ": add rounds, or a margin above 1"
            ),
        }

    @cached_property
    def _shares(self) -> NDArray[Any]:
        """Rate over target, (trial, round, link), since the last cold start or event."""
        dataset = self._dataset
        last_event = dataset["event_round"].values.max() if "event_round" in dataset else 0
        blocks, warm = dataset["round_block"].values, self._training["start"] == "warm"
        calm = ((blocks == blocks[-1]) | warm) & (dataset["round"].values >= last_event)
        rates = dataset["rate_bits"].values[:, -min(max(calm.sum(), 1), 3 * SWING_ROUNDS) :]
        targets = dataset["target_bits"].values[-1]
        with np.errstate(over="ignore"):
            return np.divide(rates, targets, out=np.ones_like(rates), where=targets > 0)

    @cached_property
    def _growing(self) -> NDArray[np.bool_]:
        # A channel that fades, or a reverse one that misleads, makes power climb on any target.
        drifts = self._impairments not in ("", "estimation error")
        if drifts or self._shares.shape[1] <= GROWTH_ROUNDS:
            return np.zeros(len(self._met), dtype=bool)
        totals = self._dataset["power"].values[:, -GROWTH_ROUNDS - 1 :].sum(axis=-1)
        rises = np.diff(totals, axis=1)
        steady = (rises[:, 1:] >= STEADY_GROWTH * rises[:, :-1]).all(axis=1)
        return steady & (rises[:, 0] > LEAST_GROWTH * totals[:, 0])

    def _lost_to_groups(self) -> Any:
        """Say where the subbands that trained meet the target, or reaching it would not do."""
        if self._group == 1:
            return np.False_
        dataset, tolerance = self._dataset, self._dataset.attrs["tolerance"]
        rates = dataset["subband_rate_bits"].values
        trained = rates[:, self._group // 2 :: self._group].mean(axis=1)
        enough = meets(trained, dataset["target_bits"].values[-1], tolerance)
        return enough | ~meets(self._training["margin"] * rates.mean(axis=1), trained, tolerance)

    def _swinging(self) -> NDArray[np.bool_]:
        """Say in which trials a rate keeps rising over its target and falling back."""
        half = min(SWING_ROUNDS, (self._shares.shape[1] - FIRST_ROUNDS) // 2)
        # When nodes take turns, rates rise and fall on the way to any answer.
        if half < (3 if self._training["schedule"] == "simultaneous" else SWING_ROUNDS):
            return np.zeros(len(self._met), dtype=bool)
        window = np.minimum(self._shares[:, -2 * half :], 1 / HAIR)
        earlier, later, steps = window[:, :half], window[:, half:], np.diff(window, axis=1)
        turns = (steps[:, 1:] * steps[:, :-1] < 0).sum(axis=1)
        falls = np.diff(later, axis=1).min(axis=1) < -HAIR
        # The longer the window, the better a lasting swing is told from one that dies down.
        lasts = np.ptp(later, axis=1) >= min(0.5, half / 16) * np.ptp(earlier, axis=1)
        return ((turns >= 2) & falls & lasts & (later.max(axis=1) > 1)).any(axis=-1)

    def _stalled(self) -> NDArray[np.bool_]:
        """Say in which trials no rate has moved lately, though every node had its turns."""
        recent = self._shares[:, -GROWTH_ROUNDS:]
        judged = recent.shape[1] == GROWTH_ROUNDS and self._training["schedule"] == "simultaneous"
        return judged & (np.ptp(recent, axis=1) <= LEAST_GROWTH).all(axis=-1)

    def _improving(self) -> bool:
        """Say whether the mean shortfall is still falling fast, or it is too early to tell."""
        short = np.maximum(1 - self._shares, 0).mean(axis=(0, 2))
        third = len(short) // 3
        return third < 2 or bool(short[-third:].mean() < 0.7 * short[-2 * third : -third].mean())
