"""The two ends of the data stage. Each belongs to one radio, and knows what that radio knows."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from channels import linalg
from channels.linalg import Complex
from nodes.amplifier import Emission, with_columns
from nodes.pilots import PilotBook
from nodes.radio import Radio
from nodes.receiver.costa import Header, costa_factors, interference_report
from nodes.receiver.filters import Filter, link_filter
from nodes.receiver.survey import Survey, Surveyor
from nodes.sensing import superposed
from nodes.settings import HalfRound


@dataclass
class DataPort:
    """What passes between a node and the air around its data. Messages go by link."""

    reports: dict[str, Complex] = field(default_factory=dict)
    """From the receiver of each dirty-paper coded link to its transmitter."""
    headers: dict[str, Header] = field(default_factory=dict)
    """From each link's transmitter to its receiver."""
    pilots: Complex | None = None
    """The burst of demodulation pilots that a receiver heard, shaped (trial, antenna, symbol)."""
    exact: Survey | None = None
    """With exact CSI, the noise-free version of what pilots would give."""


class Encoder:
    """A transmitter's dirty-paper coder. `group` subbands share each of its radio's rows."""

    def __init__(
        self, radio: Radio, port: DataPort, order: Sequence[str], book: PilotBook, group: int
    ) -> None:
        self.radio, self.port, self.order, self.book, self.group = radio, port, order, book, group
        self.beams: dict[str, Complex] = {}

    def announce(self, half_round: HalfRound, *, data_stage: bool) -> None:
        """Choose Costa's factors for the beams of a half-round, or of the data stage after it."""
        radio = self.radio
        sent: Sequence[Emission] = radio.standing(half_round) if data_stage else radio.sent
        beams = {link.name: e.beams for link, e in zip(radio.settings.links, sent, strict=True)}
        self.beams = {name: self._spread(each) for name, each in beams.items()}
        for link in radio.links:
            name, factors = link.settings.name, {}
            if name in self.order[1:]:
                channel, error = link.measurement.channel, link.settings.error_variance
                if not radio.settings.hears.precoder:
                    length = radio.settings.info.snapshots
                    channel, error = link.measurement.streams, 1 / length if length else 0.0
                report = self.port.reports[name]
                factors = costa_factors(
                    linalg.transpose(with_columns(channel, report.shape[-1])),
                    report,
                    beams[name],
                    {other: beams[other] for other in self.order[: self.order.index(name)]},
                    error,
                )
            self.port.headers[name] = Header(
                linalg.column_powers(self.beams[name]) > 0,
                {other: self._spread(factor) for other, factor in factors.items()},
            )

    def burst(self, time: int) -> Complex:
        """Return the demodulation pilots that it sends through its beams, on every subband."""
        signals = [(beams, self.book.symbols(name, time)) for name, beams in self.beams.items()]
        return superposed(signals)

    def _spread(self, rows: Complex) -> Complex:
        return rows if self.group == 1 else np.repeat(rows, self.group, axis=0)


class Decoder:
    """A receiver's MMSE-SIC filters. With exact CSI it needs no surveyor."""

    def __init__(
        self,
        radio: Radio,
        port: DataPort,
        order: Sequence[str],
        dirty: Collection[str],
        surveyor: Surveyor | None,
    ) -> None:
        self.radio, self.port, self.order, self.surveyor = radio, port, order, surveyor
        self.dirty = dirty
        """Those of its links that are dirty-paper coded."""
        self.filters: dict[str, Filter] = {}

    def report(self) -> None:
        """Tell each dirty-paper coder how Ω looks through the pilots that it last heard."""
        has_precoder = self.radio.settings.sends.precoder is not None
        self.port.reports = {
            link.settings.name: interference_report(
                link.measurement.interference,
                link.standing.precoder if has_precoder else link.standing.beams,
            )
            for link in self.radio.links
            if link.settings.name in self.dirty
        }

    def learn_from_training(self, half_round: HalfRound) -> None:
        """Build the filters from the forward half-round that the radio has just heard."""
        surveyor, headers = self.surveyor, self.port.headers
        self._build(surveyor.after_training(self.radio, half_round, headers) if surveyor else None)

    def learn_from_burst(self, time: int) -> None:
        """Build the filters from the demodulation pilots that began at this time."""
        surveyor, heard, survey = self.surveyor, self.port.pilots, None
        if surveyor is not None and heard is not None:
            survey = surveyor.after_burst(heard, time, self.port.headers)
        self._build(survey)

    def _build(self, survey: Survey | None) -> None:
        survey, order = survey or self.port.exact, self.order
        assert survey is not None
        self.filters = {
            link: link_filter(
                link,
                order[: order.index(link)] if order else (),
                survey.signatures,
                interference,
                self.port.headers,
            )
            for link, interference in survey.interference.items()
        }
