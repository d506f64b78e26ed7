"""The last round under the ideal receiver and under the real one, wherever the two can differ."""

from typing import Any

from emulator.metrics.declared.standard import Amount, Share, total
from emulator.metrics.intervals import meets
from emulator.metrics.metric import BITS, Metric, Trials

WORDS = {"ideal": "an ideal receiver", "estimated": "the real receiver"}


def _sum_rate(receiver: str) -> Metric:
    label = f"sum rate with {WORDS[receiver]}"
    return Amount(f"mean_{receiver}_sum_rate_bits", label, BITS, total(f"{receiver}_rate_bits"))


def _outage(receiver: str) -> Metric:
    def missed(trials: Trials) -> Any:
        rates, targets = trials[f"{receiver}_rate_bits"], trials["target_bits"][-1]
        return ~meets(rates, targets, trials.tolerance).all(axis=-1)

    label = f"trials that miss a target with {WORDS[receiver]}"
    return Share(f"{receiver}_outage", label, value=missed)


IDEAL_SUM_RATE, ESTIMATED_SUM_RATE = map(_sum_rate, WORDS)
IDEAL_OUTAGE, ESTIMATED_OUTAGE = map(_outage, WORDS)
UNDER_BOTH = (IDEAL_SUM_RATE, ESTIMATED_SUM_RATE, IDEAL_OUTAGE, ESTIMATED_OUTAGE)
