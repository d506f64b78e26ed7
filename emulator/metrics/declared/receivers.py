"""What idealised receivers hide: estimation errors, and the failures that SIC passes on."""

from typing import Any

import numpy as np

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


def _sic_outage(trials: Trials) -> Any:
    served = np.count_nonzero(trials["target_bits"][trials.block_ends])
    return trials["sic_outage"].sum(axis=(1, 2)) / max(served, 1)


def _sic_loss(trials: Trials) -> Any:
    lost, met = trials["sic_outage"], 1 - trials["data_outage"]
    share = np.divide(lost, met, out=np.zeros_like(lost), where=lost > 0)
    return (share * trials["net_rate_bits"]).sum(axis=-1).mean(axis=-1)


SIC_OUTAGE = Share(
    "sic_link_outage",
    "further link outage if a failure under SIC lost all later links",
    value=_sic_outage,
)
SIC_LOSS = Amount(
    "mean_sic_loss_bits", "net rate that such failures under SIC would lose", BITS, _sic_loss
)
OF_SIC = (SIC_OUTAGE, SIC_LOSS)
