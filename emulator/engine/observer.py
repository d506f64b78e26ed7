"""The observer, which sees everything, changes nothing, and scores on the true channel."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from channels import linalg
from channels.linalg import Complex, Real
from channels.propagation.air import Air
from emulator.engine.plan import Plan
from emulator.metrics.intervals import meets
from emulator.results.variables import RECORDED
from nodes.port import Measurement, Port
from nodes.radio import Radio
from nodes.settings import HalfRound


@dataclass(frozen=True)
class Snapshot:
    """The world just after a half-round: its senders have sent, and its listeners have measured."""

    half_round: HalfRound
    air: Air
    radios: Mapping[str, Radio]
    ports: Mapping[str, Port]
    truth: Mapping[str, Measurement]
    """What each link's listener would have measured without noise."""


def true_measurements(
    air: Air, weights: Mapping[str, tuple[Complex, Complex]]
) -> dict[str, Measurement]:
    """Return each link's noise-free measurement, given every link's (beams, precoder)."""
    interference = air.interference({link: beams for link, (beams, _) in weights.items()})
    return {
        link: Measurement(air.through(link, precoder), interference[link], air.through(link, beams))
        for link, (beams, precoder) in weights.items()
    }


def blank_record(plan: Plan, trials: int) -> dict[str, NDArray]:
    """Return every recorded array, filled with zeros."""
    network = plan.scenario.network
    widest = max(network.nodes[name].antennas for name in network.transmitters)
    sizes = {
        "trial": trials,
        "round": len(plan.targets),
        "block": plan.scenario.settings.training.blocks,
        "link": len(network.links),
        "antenna": widest,
        "antenna_column": widest,
    }
    # Fortran order keeps each write, which spans the trials, contiguous.
    return {
        name: np.zeros([sizes[dim] for dim in variable.dims], variable.dtype, order="F")
        for name, variable in RECORDED.items()
    }


class Observer:
    """Fills in `record`, whose arrays `emulator.results.variables` describes."""

    def __init__(self, plan: Plan, trials: int) -> None:
        self.plan = plan
        network = plan.scenario.network
        self.column = {link: index for index, link in enumerate(network.links)}
        self.record = blank_record(plan, trials)
        self._energy = np.zeros(trials)

    def watch_half_round(self, snapshot: Snapshot) -> None:
        """Record a half-round. A reverse one is filed under the forward one that follows it."""
        half_round = snapshot.half_round
        if half_round.round_in_block == 0:
            self._energy[:] = 0
        if half_round.index == 1:
            for name, ends in self.plan.scenario.network.links.items():
                dead = linalg.power(snapshot.air.channels[ends.pair]) == 0
                self.record["zero_channel"][:, self.column[name]] = dead
        self._record_senders(snapshot)
        if not self.plan.exact:
            self._record_errors(snapshot)
        if half_round.forward:
            row = half_round.index // 2
            self.record["training_energy"][:, row] = self._energy
            for link, truth in snapshot.truth.items():
                bits = self._bits(row, link, truth.streams, truth.interference)
                self.record["rate_bits"][:, row, self.column[link]] = bits

    def watch_data(
        self, last: HalfRound, air: Air, beams: Mapping[str, Complex], weight: float
    ) -> None:
        """Score an instant that stands for `weight` of the data stage after half-round `last`."""
        plan, row = self.plan, last.index // 2
        duty = len(plan.clock.data_symbols(last)) / plan.clock.block_symbols
        for link, interference in air.interference(beams).items():
            bits = self._bits(row, link, air.through(link, beams[link]), interference)
            place = (slice(None), last.block, self.column[link])
            target = plan.targets[row, self.column[link]]
            met = meets(bits, target, plan.scenario.settings.training.tolerance)
            self.record["data_rate_bits"][place] += weight * bits
            self.record["data_outage"][place] += weight * ~met
            self.record["net_rate_bits"][place] += weight * duty * target * met

    def _bits(self, row: int, link: str, streams: Complex, interference: Complex) -> Real | float:
        if not self.plan.working[row, self.column[link]]:
            return 0.0
        return linalg.mutual_information(streams, interference) / math.log(2)

    def _record_senders(self, snapshot: Snapshot) -> None:
        half_round, record = snapshot.half_round, self.record
        row, duration = half_round.index // 2, self.plan.clock.segment_ms(half_round)
        for node in snapshot.air.direction.sent_by:
            radio = snapshot.radios[node]
            for link, sent in zip(radio.settings.links, radio.sent, strict=True):
                place = (slice(None), row, self.column[link.name])
                self._energy += duration * (sent.power + link.pilot_gain**2 * sent.precoder_power)
                record["runaway"][place] |= sent.runaway
                if not half_round.forward:
                    record["reverse_capped"][place] = sent.capped
                    continue
                record["power"][place] = sent.power
                record["water_level"][place] = sent.water_level
                record["capped"][place] = sent.capped
                if row == len(self.plan.targets) - 1:
                    size = radio.settings.info.antennas
                    record["covariance"][:, place[2], :size, :size] = linalg.gram(sent.beams)

    def _record_errors(self, snapshot: Snapshot) -> None:
        half_round = snapshot.half_round
        prefix = "" if half_round.forward else "reverse_"
        for node in snapshot.air.direction.listeners:
            for link in snapshot.radios[node].links:
                name, estimate = link.settings.name, link.measurement
                truth = snapshot.truth[name]
                place = (slice(None), half_round.index // 2, self.column[name])
                expected = math.prod(truth.channel.shape[1:]) * (link.settings.mean_gain or 1.0)
                error = linalg.power(estimate.channel - truth.channel) / expected
                self.record[f"{prefix}channel_error"][place] = error
                error = linalg.power(estimate.interference - truth.interference)
                self.record[f"{prefix}interference_error"][place] = error / linalg.power(
                    truth.interference
                )
