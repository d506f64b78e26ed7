"""The observer, which sees everything, changes nothing, and scores on the true channel."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from channels import linalg
from channels.linalg import Complex, Real
from channels.propagation.air import Air
from emulator.engine.plan import Plan
from emulator.engine.reception.rates import Arrivals, Codes, estimated_bits, ideal_bits
from emulator.metrics.intervals import meets
from emulator.results.variables import BOTH_RECEIVERS, UNDER_SIC, recorded
from nodes.amplifier import zeros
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
    whole: Air
    """The air on every subband, which is `air` unless subbands are grouped."""
    arrivals: Arrivals | None = None
    """What data would bring to the receivers, in a forward half-round."""
    codes: Codes | None = None
    """How the nodes would code and decode that data, if the real receiver is scored."""


def true_measurements(
    air: Air, weights: Mapping[str, tuple[Complex, Complex]]
) -> dict[str, Measurement]:
    """Return each link's noise-free measurement, given every link's (beams, precoder)."""
    interference = air.interference({link: beams for link, (beams, _) in weights.items()})
    return {
        link: Measurement(
            _through(air, link, precoder), interference[link], air.through(link, beams)
        )
        for link, (beams, precoder) in weights.items()
    }


def _through(air: Air, link: str, precoder: Complex) -> Complex:
    """Spare the product for a protocol that sends no pilots through its precoders."""
    if precoder is not zeros(*precoder.shape):
        return air.through(link, precoder)
    antennas = air.direction.listeners[air.direction.hearer[link]].antennas
    return zeros(len(precoder), antennas, precoder.shape[2])


def blank_record(plan: Plan, trials: int) -> dict[str, NDArray]:
    """Return every recorded array, filled with zeros."""
    network = plan.scenario.network
    widest = max(network.nodes[name].antennas for name in network.transmitters)
    sizes = {
        "trial": trials,
        "round": len(plan.targets),
        "block": plan.scenario.settings.training.blocks,
        "link": len(network.links),
        "subband": plan.scenario.band.subbands,
        "antenna": widest,
        "antenna_column": widest,
    }
    unused = (BOTH_RECEIVERS if not plan.scores_both else {}) | (
        UNDER_SIC if not plan.decoding_orders else {}
    )
    # Fortran order keeps each write, which spans the trials, contiguous.
    return {
        name: np.zeros([sizes[dim] for dim in variable.dims], variable.dtype, order="F")
        for name, variable in (recorded(plan.scenario.band.subbands)).items()
        if name not in unused
    }


class Observer:
    """Fills in `record`, whose arrays `emulator.results.variables` describes."""

    def __init__(self, plan: Plan, trials: int) -> None:
        self.plan, self.trials, self.band = plan, trials, plan.scenario.band
        network = plan.scenario.network
        self.column = {link: index for index, link in enumerate(network.links)}
        self.record = blank_record(plan, trials)
        self.receiver = plan.scenario.settings.scoring.receiver
        self._energy = np.zeros(trials)

    def watch_half_round(self, snapshot: Snapshot) -> None:
        """Record a half-round. A reverse one is filed under the forward one that follows it."""
        half_round = snapshot.half_round
        if half_round.round_in_block == 0:
            self._energy[:] = 0
        if half_round.index == 1:
            for name, ends in self.plan.scenario.network.links.items():
                dead = self._mean(linalg.power(snapshot.whole.channels[ends.pair])) == 0
                self.record["zero_channel"][:, self.column[name]] = dead
        self._record_senders(snapshot)
        if not self.plan.exact:
            self._record_errors(snapshot)
        if snapshot.arrivals is not None:
            row = half_round.index // 2
            self.record["training_energy"][:, row] = self._energy
            self._record_rates(row, snapshot.arrivals, snapshot.codes)

    def watch_data(
        self, last: HalfRound, arrivals: Arrivals, codes: Codes | None, weight: float, symbols: int
    ) -> None:
        """Score an instant that stands for `weight` of the data stage after half-round `last`.

        `symbols` of that stage carry data.
        """
        plan, row = self.plan, last.index // 2
        duty = symbols / plan.clock.block_symbols
        decoded, undecoded = {}, {}
        for link in self.column:
            rates = self._rates(row, link, arrivals, codes)
            bits = self._mean(rates[self.receiver])
            place = (slice(None), last.block, self.column[link])
            target = plan.targets[row, self.column[link]]
            met = meets(bits, target, plan.scenario.settings.training.tolerance)
            self.record["data_rate_bits"][place] += weight * bits
            self.record["data_outage"][place] += weight * ~met
            carried = target * met if plan.scenario.settings.objective.kind == "power" else bits
            self.record["net_rate_bits"][place] += weight * duty * carried
            # A link that is not heard leaves nothing to cancel.
            decoded[link] = met & (target > 0)
            undecoded[link] = ~met & (self._mean(rates["ideal"]) > 0)
        for order in plan.decoding_orders:
            broken = np.zeros(self.trials, dtype=bool)
            for link in order:
                place = (slice(None), last.block, self.column[link])
                self.record["sic_outage"][place] += weight * (broken & decoded[link])
                broken |= undecoded[link]

    def _mean(self, rows: NDArray) -> NDArray:
        """Return each trial's mean over its subbands, or for flags, whether any has it."""
        if len(rows) == self.trials:
            return rows
        by_trial = rows.reshape(self.trials, -1)
        return np.asarray(by_trial.any(axis=1) if rows.dtype == bool else by_trial.mean(axis=1))

    def _record_rates(self, row: int, arrivals: Arrivals, codes: Codes | None) -> None:
        for link, column in self.column.items():
            rates = self._rates(row, link, arrivals, codes)
            self.record["rate_bits"][:, row, column] = self._mean(rates[self.receiver])
            if row < len(self.plan.targets) - 1:
                continue
            if self.band.subbands > 1:
                by_subband = rates[self.receiver].reshape(self.trials, -1)
                self.record["subband_rate_bits"][..., column] = by_subband
            for receiver, bits in rates.items() if self.plan.scores_both else ():
                self.record[f"{receiver}_rate_bits"][:, column] = self._mean(bits)

    def _rates(
        self, row: int, link: str, arrivals: Arrivals, codes: Codes | None
    ) -> dict[str, Real]:
        """Return a link's bits on every subband, by receiver. The real one needs its `codes`."""
        if not self.plan.working[row, self.column[link]]:
            return dict.fromkeys(("ideal", "estimated"), np.zeros(len(arrivals.beams[link])))
        rates = {"ideal": ideal_bits(link, arrivals)}
        if codes is not None:
            # Only rounding, or a decoded dirty-paper codeword that reveals interference which Φ
            # counts as noise, can lift it above the ideal rate.
            rates["estimated"] = np.minimum(estimated_bits(link, arrivals, codes), rates["ideal"])
        return rates

    def _record_senders(self, snapshot: Snapshot) -> None:
        half_round, record, mean = snapshot.half_round, self.record, self._mean
        row, duration = half_round.index // 2, self.plan.clock.segment_ms(half_round)
        for node in snapshot.air.direction.sent_by:
            radio = snapshot.radios[node]
            for link, sent in zip(radio.settings.links, radio.sent, strict=True):
                place = (slice(None), row, self.column[link.name])
                signal = sent.power if radio.settings.sends.beams else 0.0
                self._energy += duration * mean(signal + link.pilot_gain**2 * sent.precoder_power)
                record["runaway"][place] |= mean(sent.runaway)
                if not half_round.forward:
                    record["reverse_capped"][place] = mean(sent.capped)
                    continue
                record["power"][place] = mean(sent.power)
                record["water_level"][place] = mean(sent.water_level)
                record["capped"][place] = mean(sent.capped)
                if row == len(self.plan.targets) - 1:
                    size = radio.settings.info.antennas
                    kept = record["covariance"][..., place[2], :size, :size]
                    kept[:] = self.band.spread(linalg.gram(sent.beams)).reshape(kept.shape)

    def _record_errors(self, snapshot: Snapshot) -> None:
        half_round = snapshot.half_round
        prefix = "" if half_round.forward else "reverse_"
        load, direction = self.plan.lanes[half_round.forward].load, snapshot.air.direction
        by_streams = not (load.precoder or half_round.sounding)
        powers = {
            link: sent.power
            for node, links in (direction.sent_by.items() if by_streams else ())
            for link, sent in zip(links, snapshot.radios[node].sent, strict=True)
        }
        for node in direction.listeners:
            for link in snapshot.radios[node].links:
                name, truth = link.settings.name, snapshot.truth[link.settings.name]
                place = (slice(None), half_round.index // 2, self.column[name])
                found, real = link.channel_beside(truth, half_round.sounding)
                # A precoder has about unit power in each column; beams have their own.
                through = powers.get(name, np.full(len(real), float(real.shape[2])))
                gain = link.settings.mean_gain
                expected = real.shape[1] * through * (gain + (gain == 0))
                error = linalg.power(found - real)
                self.record[f"{prefix}channel_error"][place] = self._mean(_share(error, expected))
                nmse = _share(self._mean(error), self._mean(linalg.power(real)))
                self.record[f"{prefix}channel_nmse"][place] = nmse
                if load.beams:
                    error = linalg.power(link.measurement.interference - truth.interference)
                    error /= linalg.power(truth.interference)
                    self.record[f"{prefix}interference_error"][place] = self._mean(error)


def _share(error: Real, size: Real) -> Real:
    """Return error/size, or 0 where next to nothing was sent."""
    return np.divide(error, size, out=np.zeros_like(size), where=size > 1e-100 * error)
