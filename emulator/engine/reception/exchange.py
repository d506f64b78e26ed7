"""Carrying what the real receiver needs between the nodes' data ports."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from channels.linalg import Complex
from channels.propagation.air import Air
from channels.randomness import Stream
from emulator.engine.plan import Plan
from emulator.engine.planning.pilot_plan import pilot_book
from emulator.engine.reception.rates import Arrivals, Codes
from nodes.estimators import Floor
from nodes.pilots import PilotBook
from nodes.radio import Radio
from nodes.receiver.modem import DataPort, Decoder, Encoder
from nodes.receiver.survey import Survey, Surveyor
from nodes.settings import HalfRound


class Exchange:
    """Every node's coder or decoder. It hands them nothing but what arrives at their ports."""

    def __init__(self, plan: Plan, stream: Stream, radios: Mapping[str, Radio]) -> None:
        self.plan, self.network = plan, plan.scenario.network
        self.stream = stream.child("demodulation").by_row(plan.scenario.band.subbands)
        self.ports = {name: DataPort() for name in radios}
        self.encoders = {name: self._encoder(radios[name]) for name in self.network.transmitters}
        self.decoders = {name: self._decoder(radios[name]) for name in self.network.receivers}

    def codes(self) -> Codes:
        """Return the headers and filters that the nodes now hold."""
        return Codes(
            {k: h for node in self.encoders for k, h in self.ports[node].headers.items()},
            {k: f for decoder in self.decoders.values() for k, f in decoder.filters.items()},
        )

    def after_training(self, half_round: HalfRound, arrivals: Arrivals) -> None:
        """Let the nodes prepare for data, as if training ended with this forward half-round.

        A receiver that has not heard its pilots on every subband learns from a burst instead.
        """
        self.announce(half_round, data_stage=False)
        unheard = []
        for name, decoder in self.decoders.items():
            agenda = self.plan.nodes[name].agenda
            if agenda.has_failed(half_round.index):
                continue
            if self.plan.demodulation.untrained or half_round.index in agenda.missed:
                unheard.append(name)
            else:
                self._hand_over(name, arrivals)
                decoder.learn_from_training(half_round)
        if unheard:
            self.burst(half_round.start, arrivals.air, arrivals.beams, unheard)

    def announce(self, half_round: HalfRound, *, data_stage: bool) -> None:
        """Carry the receivers' reports to the transmitters, and their headers back."""
        links, ports = self.network.links, self.ports
        for name, decoder in self.decoders.items():
            decoder.report()
            for link, report in ports[name].reports.items():
                ports[links[link].tx].reports[link] = report
        for encoder in self.encoders.values():
            encoder.announce(half_round, data_stage=data_stage)
        for name in self.decoders:
            own = sorted(self.network.links_at[name])
            ports[name].headers = {link: ports[links[link].tx].headers[link] for link in own}

    def burst(
        self,
        time: int,
        air: Air,
        beams: Mapping[str, Complex],
        receivers: Iterable[str] | None = None,
    ) -> None:
        """Send demodulation pilots through the air, for these receivers or for all."""
        arrivals = Arrivals.of(air, beams) if self.plan.exact else None
        if arrivals is None:
            blocks = {name: encoder.burst(time) for name, encoder in self.encoders.items()}
            for name, heard in air.carry(blocks, self.stream.child("noise", time)).items():
                self.ports[name].pilots = heard
        for name in self.decoders if receivers is None else receivers:
            self._hand_over(name, arrivals)
            self.decoders[name].learn_from_burst(time)
        for port in self.ports.values():
            port.pilots = None

    def _hand_over(self, name: str, arrivals: Arrivals | None) -> None:
        if self.plan.exact and arrivals is not None:
            links = self.plan.nodes[name].links
            self.ports[name].exact = Survey(
                {other: arrivals.signature(name, other) for k in links for other in k.removed},
                {link.name: arrivals.interference[link.name] for link in links},
            )

    def _encoder(self, radio: Radio) -> Encoder:
        name = radio.settings.info.name
        order, book = self.network.nodes[name].order or (), self._book(self.network.links_at[name])
        return Encoder(radio, self.ports[name], order, book, self.plan.scenario.band.group)

    def _decoder(self, radio: Radio) -> Decoder:
        plan, network, settings = self.plan, self.network, radio.settings
        name, surveyor = settings.info.name, None
        if not plan.exact:
            book = self._book(other for link in settings.links for other in link.removed)
            loading = plan.scenario.settings.estimation.loading
            estimator = plan.estimators[1]
            unsuited = estimator.orthogonal_pilots and book.scramblers
            surveyor = Surveyor(settings, book, Floor if unsuited else estimator, loading)
        orders = {k: network.nodes[network.links[k].tx].order for k in network.links_at[name]}
        dirty = {link for link, order in orders.items() if order and link != order[0]}
        return Decoder(radio, self.ports[name], network.nodes[name].order or (), dirty, surveyor)

    def _book(self, links: Iterable[str]) -> PilotBook:
        plan, bursts = self.plan, self.plan.demodulation
        book = pilot_book(plan.lanes[True], plan.pilots[True], bursts.pilots, links, self.stream)
        return replace(book, length=bursts.length)
