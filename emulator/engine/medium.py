"""The process that moves each half-round from the senders' ports to the listeners'."""

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import simpy

from channels.linalg import Complex
from channels.propagation.air import Air
from channels.propagation.true_channels import Propagation
from channels.randomness import Stream
from emulator.engine.observer import Observer, Snapshot, true_measurements
from emulator.engine.plan import Plan
from emulator.engine.planning.demodulation import Bursts
from emulator.engine.planning.signalling import sounds
from emulator.engine.reception.exchange import Exchange
from emulator.engine.reception.rates import Arrivals
from nodes.amplifier import Emission
from nodes.band import times
from nodes.port import Measurement, Port
from nodes.radio import Radio
from nodes.settings import HalfRound
from nodes.signalling.feedback import Message

Watcher: TypeAlias = Callable[[Snapshot], None]


class Medium:
    """Holds the true channels. It touches only the ports; the observer also reads the radios."""

    def __init__(
        self,
        environment: simpy.Environment,
        plan: Plan,
        stream: Stream,
        ports: Mapping[str, Port],
        radios: Mapping[str, Radio],
    ) -> None:
        self.environment, self.plan, self.ports, self.radios = environment, plan, ports, radios
        scenario, clock = plan.scenario, plan.clock
        self.noise = stream.child("noise").by_row(scenario.band.groups)
        self.losses = stream.child("feedback")
        self.exchange = Exchange(plan, stream, radios) if plan.scores_both else None
        self.arrivals = [environment.event() for _ in clock.half_rounds]
        self.propagation = Propagation(
            scenario.network,
            scenario.source,
            scenario.noise_power,
            plan.impairments,
            stream,
            seconds=clock.seconds(clock.block_end(clock.half_rounds[-1])),
            band=scenario.band,
        )

    def process(
        self, observer: Observer, watchers: Sequence[Watcher]
    ) -> Generator[simpy.Event, None, None]:
        """Deliver each half-round as it ends, and follow each block's data stage."""
        plan, environment = self.plan, self.environment
        for half_round in plan.clock.half_rounds:
            yield environment.timeout(half_round.end - environment.now)
            whole = self.air((half_round.start + half_round.end) / 2, half_round.forward)
            air = self.trained(whole)
            truth = self._hand_over(air, half_round) if plan.exact else self._carry(air, half_round)
            self._pass_feedback(half_round)
            # Every listener wakes on this one event, and all have listened before the timeout.
            self.arrivals[half_round.index].succeed()
            yield environment.timeout(0)
            snapshot = Snapshot(half_round, air, self.radios, self.ports, truth, whole)
            if half_round.forward:
                snapshot = self._received(snapshot)
            observer.watch_half_round(snapshot)
            for watcher in watchers:
                watcher(snapshot)
            self._drop_symbols(air)
            if half_round.round_in_block == plan.scenario.settings.training.rounds:
                yield from self._data_stage(observer, half_round)

    def air(self, time: float, forward: bool) -> Air:
        """Return the air in one direction at a time in symbols, on every subband."""
        channels = self.propagation.forward if forward else self.propagation.reverse
        return Air(self.plan.directions[forward], channels(self.plan.clock.seconds(time)))

    def trained(self, whole: Air) -> Air:
        """Return the air on those subbands that carry pilots: one of each group."""
        if (band := self.plan.scenario.band).group == 1:
            return whole
        return Air(whole.direction, {pair: band.trained(h) for pair, h in whole.channels.items()})

    def _hand_over(self, air: Air, half_round: HalfRound) -> dict[str, Measurement]:
        weights = {}
        for node in air.direction.sent_by:
            weights.update(self.ports[node].sent_weights or {})
        truth = true_measurements(air, weights)
        for node, listener in air.direction.listeners.items():
            self.ports[node].heard_measurements = {
                link: truth[link] for link in listener.particular
            }
        pilots = self.plan.lanes[half_round.forward].load.precoder
        if pilots and pilots.raw:
            gains = self.plan.pilots[half_round.forward].gains
            rest = air.interference({k: times(gains[k], pair[1]) for k, pair in weights.items()})
            for node, listener in air.direction.listeners.items():
                self.ports[node].heard_beside_channel = {k: rest[k] for k in listener.particular}
        return truth

    def _pass_feedback(self, half_round: HalfRound) -> None:
        """Move each link's feedback to its other end. A message is lost whole, across the band."""
        plan, lane = self.plan, self.plan.lanes[half_round.forward]
        if lane.load.feedback is None:
            return
        loss = 0.0 if plan.exact else plan.scenario.settings.estimation.feedback_loss
        for node in lane.direction.listeners:
            self.ports[node].heard_feedback = {}
        for node in lane.direction.sent_by:
            for link, numbers in self.ports[node].sent_feedback.items():
                lost = np.zeros(len(numbers), dtype=bool)
                if loss:
                    lost = self.losses.child(half_round.index, link).uniform() < loss
                    lost = lost.repeat(plan.scenario.band.groups)
                message = Message(np.where(lost[:, None], 0.0, numbers), lost)
                self.ports[lane.direction.hearer[link]].heard_feedback[link] = message

    def _carry(self, air: Air, half_round: HalfRound) -> dict[str, Measurement]:
        senders, lane = air.direction.sent_by, self.plan.lanes[half_round.forward]
        # A segment's noise goes by its kind, so that all protocols which send it meet the same.
        kinds = [int(pilots.through == "beams") for pilots in lane.load.segments]
        if half_round.sounding:
            kinds = [0] * sounds(lane)
        heard = [
            air.carry(
                {node: self.ports[node].sent_symbols[segment] for node in senders},
                self.noise.child(half_round.index, kind),
            )
            for segment, kind in enumerate(kinds)
        ]
        for node in air.direction.listeners:
            self.ports[node].heard_symbols = tuple(segment[node] for segment in heard)
        weights = {
            link: (emission.beams, emission.precoder)
            for node, links in senders.items()
            for link, emission in zip(links, self.radios[node].sent, strict=True)
        }
        return true_measurements(air, weights)

    def _drop_symbols(self, air: Air) -> None:
        """Free a half-round's symbols, which are most of a batch's memory."""
        for node in air.direction.sent_by:
            self.ports[node].sent_symbols = ()
        for node in air.direction.listeners:
            self.ports[node].heard_symbols = ()

    def _beams(self, sent: Callable[[Radio], Sequence[Emission]]) -> dict[str, Complex]:
        """Return each link's forward beams on every subband."""
        return {
            link: self.plan.scenario.band.spread(emission.beams)
            for node, links in self.plan.directions[True].sent_by.items()
            for link, emission in zip(links, sent(self.radios[node]), strict=True)
        }

    def _received(self, snapshot: Snapshot) -> Snapshot:
        """Add to a forward half-round what data would meet, if training ended there."""
        plan, half_round, truth = self.plan, snapshot.half_round, snapshot.truth
        beams, hearer = self._beams(lambda radio: radio.sent), snapshot.air.direction.hearer
        if plan.scenario.band.group > 1:
            arrivals = Arrivals.of(snapshot.whole, beams)
        else:
            interference = {link: each.interference for link, each in truth.items()}
            own = {(hearer[link], link): each.streams for link, each in truth.items()}
            arrivals = Arrivals(snapshot.air, beams, interference, own)
        last = half_round is plan.clock.half_rounds[-1]
        if self.exchange is None or not (plan.real_receiver or last):
            return replace(snapshot, arrivals=arrivals)
        self.exchange.after_training(half_round, arrivals)
        return replace(snapshot, arrivals=arrivals, codes=self.exchange.codes())

    def _data_stage(
        self, observer: Observer, last: HalfRound
    ) -> Generator[simpy.Event, None, None]:
        plan, beams = self.plan, self._beams(lambda radio: radio.standing(last))
        instants = plan.clock.data_instants(last)
        if not plan.impairments.doppler_hz:
            instants = instants[:1]
        exchange = self.exchange if plan.real_receiver else None
        bursts = plan.demodulation.after(last) if exchange else Bursts()
        if exchange and bursts.opening:
            exchange.announce(last, data_stage=True)
        symbols = len(plan.clock.data_symbols(last)) - bursts.symbols
        origin, heard = last.block * plan.clock.block_symbols, None
        for time in instants:
            yield self.environment.timeout(time - self.environment.now)
            # Only the bursts that serve a scored instant need to cross the air.
            if exchange and (burst := bursts.latest(time - origin)) and burst != heard:
                air, heard = self.air(origin + sum(burst) / 2, forward=True), burst
                exchange.burst(origin + burst[0], air, beams)
            arrivals = Arrivals.of(self.air(time + 0.5, forward=True), beams)
            codes = exchange.codes() if exchange else None
            observer.watch_data(last, arrivals, codes, 1 / len(instants), symbols)
