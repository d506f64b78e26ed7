"""The process of one transmitter or receiver. The two are mirror images, so they share it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nodes.amplifier import Emission, emissions
from nodes.errors import RuleError, describe_fault, file_of
from nodes.memory import LinkMemory
from nodes.pilots import RandomStream
from nodes.port import Listen, Sleep
from nodes.protocols.interface import Decision, LinkView, Protocol
from nodes.sensing import Sensing
from nodes.settings import HalfRound, NodeSettings, Turns
from nodes.signalling.feedback import quantised


class Radio:
    """A node. It carries a batch of rows, each a subband of a trial, through the same steps."""

    def __init__(
        self,
        settings: NodeSettings,
        protocol_type: type[Protocol],
        sensing: Sensing,
        dice: RandomStream,
        trials: int,
    ) -> None:
        self.settings = settings
        self.protocol_type = protocol_type
        self.sensing = sensing
        self.dice = dice
        self.trials = trials
        self.views: list[LinkView] = []
        """What its protocol last saw, in the order of its links."""
        self.sent: list[Emission] = []
        """What it last put on the air."""

    def process(self, timetable: Sequence[HalfRound]) -> Iterator[Sleep | Listen]:
        """Send in its own side's half-rounds and listen in the others, yielding each wait."""
        for half_round in timetable:
            sending = half_round.forward == self.settings.info.is_transmitter
            yield Sleep(half_round.start) if sending else Listen(half_round.index)
            try:
                if half_round.sounding:
                    self._restart()
                if sending:
                    self._send(half_round)
                else:
                    self._listen(half_round)
            except RuleError as error:
                place = f"Node {self.settings.info.name!r}, round {half_round.round:g}"
                raise RuleError(f"{place}: {error}") from error.__cause__

    def standing(self, half_round: HalfRound) -> list[Emission]:
        """Return its current decisions, which are silence for a link that is off."""
        agenda, index = self.settings.agenda, half_round.index
        return [
            self._silence()
            if agenda.has_failed(index) or agenda.target_bits(link.settings.name, index) is None
            else link.standing
            for link in self.links
        ]

    def _restart(self) -> None:
        turns = self.settings.turns
        info = replace(self.settings.info, update_share=turns.probability / turns.every)
        self.protocol = guarded("__init__()", self.protocol_type, info)
        self.links = [LinkMemory(link, self.trials, self.settings) for link in self.settings.links]
        self.sensing.restart()
        self._has_decided = False

    def _listen(self, half_round: HalfRound) -> None:
        agenda = self.settings.agenda
        if agenda.is_absent(half_round.index):
            for link in self.links:
                link.receive(None)
            return
        try:
            measurements = self.sensing.measure(half_round)
        except Exception as error:
            home = file_of("estimate", error)
            if home is None or isinstance(error, MemoryError):
                raise
            raise RuleError(f"estimate() raised {describe_fault(error, home)}.") from error
        for link, (heard, blocks) in zip(self.links, measurements, strict=True):
            on = agenda.target_bits(link.settings.name, half_round.index) is not None
            link.remember(heard, switched_on=on, detect_silence=self.settings.detects_silence)
            link.blocks = blocks
            link.receive(self.sensing.port.heard_feedback.get(link.settings.name))

    def _send(self, half_round: HalfRound) -> None:
        settings = self.settings
        if settings.agenda.is_absent(half_round.index) or (
            half_round.sounding and not settings.sounds
        ):
            self.sent = [self._silence() for _ in self.links]
        else:
            if not half_round.sounding:
                self._decide(half_round)
            self.sent = self.standing(half_round)
        self.sensing.send(half_round, self.sent)
        if feedback := settings.sends.feedback:
            exact = settings.info.snapshots is None
            self.sensing.port.sent_feedback = {
                link.name: sent.feedback if exact else quantised(sent.feedback, feedback)
                for link, sent in zip(settings.links, self.sent, strict=True)
                if sent.feedback is not None
            }

    def _decide(self, half_round: HalfRound) -> None:
        settings = self.settings
        nats_per_bit = settings.info.margin * math.log(2)
        targets = [
            settings.agenda.target_bits(link.name, half_round.index) for link in settings.links
        ]
        self.views = [
            _read_only(link.view(None if bits is None else bits * nats_per_bit))
            for link, bits in zip(self.links, targets, strict=True)
        ]
        decisions = guarded("step()", self.protocol.step, half_round.round_in_block, self.views[:])
        _check_numbers(decisions)
        fresh = emissions(settings, self.views, decisions, [link.strength for link in self.links])
        if settings.turns != Turns():
            # These may be repeated later, by when a protocol could have reused its arrays.
            fresh = [replace(emission, beams=emission.beams.copy()) for emission in fresh]
        held = self._out_of_turn(half_round)
        for link, emission in zip(self.links, fresh, strict=True):
            link.standing = emission if held is None else emission.holding(link.standing, held)
        self._has_decided = True

    def _out_of_turn(self, half_round: HalfRound) -> np.ndarray | None:
        """Return the trials in which the node must repeat its covariances, if there are any."""
        turns = self.settings.turns
        if not self._has_decided:
            return None
        if half_round.index // 2 % turns.every != turns.place:
            return np.ones(self.trials, dtype=bool)
        if turns.probability < 1:
            held = self.dice.child(half_round.index).uniform() >= turns.probability
            return held.repeat(self.settings.rows_per_trial)
        return None

    def _silence(self) -> Emission:
        return Emission.idle(self.trials, self.settings.info.antennas, pilots=False)


def guarded(what: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a protocol's code, and turn whatever it raises into a message that names the line."""
    try:
        return function(*arguments)
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise RuleError(f"{what} raised {describe_fault(error)}.") from error


def _check_numbers(decisions: Any) -> None:
    """Refuse a decision that holds text or a ragged list. The amplifier checks all the rest."""
    for decision in decisions if isinstance(decisions, Sequence) else ():
        for name, value in vars(decision).items() if isinstance(decision, Decision) else ():
            try:
                numeric = value is None or np.asarray(value).dtype.kind in "biufc"
            except ValueError:
                numeric = False
            if not numeric:
                raise RuleError(f"the {name} of a decision must be an array of numbers.")


def _read_only(view: LinkView) -> LinkView:
    """Keep a protocol from changing the node's memory through the arrays that it is shown."""
    locked: dict[str, Any] = {
        k: v.view() for k, v in vars(view).items() if isinstance(v, np.ndarray)
    }
    for array in locked.values():
        array.flags.writeable = False
    return replace(view, **locked)
