"""What a protocol's declared pilots and feedback come to in one scenario."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from channels.errors import InputError
from channels.propagation.air import Direction
from nodes.estimators import CovarianceEstimator, needs_full_rank
from nodes.protocols.interface import Agreed, Protocol
from nodes.signalling.declaration import CHANNEL_PILOTS, Load, Pilots
from scenarios.scenario import Scenario

UNQUANTISED_BITS = 16
"""What an unquantised number is charged."""


@dataclass(frozen=True, eq=False)
class Lane:
    """The half-rounds of one direction, or the soundings. A lane hands out its own sequences."""

    scenario: Scenario
    direction: Direction
    forward: bool
    load: Load
    is_sounding: bool = False

    @property
    def length_key(self) -> str:
        """The key of `[estimation]` that sets the length of its segments."""
        apart = not self.forward and self.scenario.settings.estimation.reverse_pilot_length
        return "reverse_pilot_length" if apart else "pilot_length"

    @property
    def length(self) -> int:
        """The symbols in each of its segments."""
        return getattr(self.scenario.settings.estimation, self.length_key)

    @property
    def orthogonal(self) -> bool:
        """Whether links need sequences of their own."""
        return any(pilots.sequences == "orthogonal" for pilots in self.load.segments)

    def columns(self, pilots: Pilots, link: str) -> int:
        """Return a link's sequences in one segment."""
        antennas = self.scenario.network.nodes[self.direction.sender[link]].antennas
        return pilots.width(antennas, stream_count(self.scenario, link))

    @cached_property
    def widths(self) -> dict[str, int]:
        """The sequences that each link is handed. Segments use the first of them."""
        own = [pilots for pilots in self.load.segments if pilots.sequences == "orthogonal"]
        segments = own or self.load.segments
        return {
            link: max((self.columns(pilots, link) for pilots in segments), default=1)
            for link in self.direction.sender
        }

    def feedback_uses(self) -> int:
        """Return the channel uses of a half-round's feedback.

        Links take turns. If there are more than have pilot sequences of their own, the rest
        reuse those turns, as they would the sequences.
        """
        if (feedback := self.load.feedback) is None:
            return 0
        numbers = [feedback.width(stream_count(self.scenario, link)) for link in self.widths]
        if sum(self.widths.values()) > self.length:
            turns = max(1, self.length // max(self.widths.values()))
            numbers = sorted(numbers)[-turns:]
        bits = sum(numbers) * (feedback.bits or UNQUANTISED_BITS)
        return math.ceil(bits / self.scenario.settings.tdd.feedback_bits_per_use)

    def symbols_to_fit(self, estimator: type[CovarianceEstimator]) -> int:
        """Return the shortest segment that every link can fit its known symbols to."""
        nodes, least = self.scenario.network.nodes, 1
        full_rank = needs_full_rank(estimator, self.scenario.settings.estimation.loading)
        for pilots in self.load.segments:
            separates = pilots.raw or pilots.through == "beams"
            for link, hearer in self.direction.hearer.items():
                known = (link, *(self.direction.cancelled[link] if separates else ()))
                left = nodes[hearer].antennas if full_rank or pilots.raw else 1
                if not pilots.raw and (not separates or estimator.orthogonal_pilots):
                    known, left = (link,), 0
                least = max(least, sum(self.columns(pilots, name) for name in known) + left)
        return least


SOUNDING = "sounding"
Lanes = Mapping[bool | str, Lane]
"""By whether they go forward. The sounding has a lane of its own if the reverse one's sequences
will not do for it."""


def stream_count(scenario: Scenario, link: str) -> int:
    """Return the streams that a link's antennas and its limit allow."""
    nodes, ends = scenario.network.nodes, scenario.network.links[link]
    most = min(nodes[ends.tx].antennas, nodes[ends.rx].antennas)
    return min(most, ends.streams or most)


def lanes_of(
    scenario: Scenario,
    directions: Mapping[bool, Direction],
    protocol: type[Protocol],
    estimator: type[CovarianceEstimator],
) -> Lanes:
    """Return a protocol's lanes, with the scenario's choices put into its declaration."""
    lanes: dict[bool | str, Lane] = {}
    bits = scenario.settings.estimation.feedback_bits
    for way, direction in directions.items():
        precoder, beams, feedback = protocol.signalling.load(forward=way)
        if beams and not beams.raw and estimator.orthogonal_pilots:
            beams = replace(beams, sequences="orthogonal")
        if feedback and bits:
            if feedback.span is None:
                raise InputError(
                    f"estimation.feedback_bits: {protocol.name!r} does not say what range its "
                    "feedback has. Give its Feedback a span, such as span=(0, 40)."
                )
            feedback = replace(feedback, bits=bits)
        lanes[way] = Lane(scenario, direction, way, Load(precoder, beams, feedback))
    sounding = replace(lanes[False], load=Load(CHANNEL_PILOTS), is_sounding=True)
    if sounds(lanes[False]) and not (
        lanes[False].orthogonal and sounding.widths == lanes[False].widths
    ):
        lanes[SOUNDING] = sounding
    return lanes


def sounds(reverse: Lane) -> bool:
    """Say whether a cold start opens with a sounding. DFT first beams need none."""
    first_beams = reverse.scenario.settings.training.first_beams
    return reverse.load.precoder is not None or first_beams == "strongest"


def agreed(scenario: Scenario) -> Agreed:
    """Return the constants of the network that all of its nodes are told."""
    network, estimation = scenario.network, scenario.settings.estimation
    asked = estimation.power("reverse_pilot_power") or estimation.power("pilot_power") or math.inf
    powers = {}
    for name in network.receivers:
        powers[name] = min(network.nodes[name].max_power, asked)
        if math.isinf(powers[name]):
            peers = sorted({network.links[link].tx for link in network.links_at[name]})
            powers[name] = sum(network.nodes[peer].max_power for peer in peers)
    stream_power = min(
        power / sum(stream_count(scenario, link) for link in network.links_at[name])
        for name, power in powers.items()
    )
    caps = [(powers[link.rx], network.nodes[link.tx].max_power) for link in network.links.values()]
    ratio = min((back / ahead for back, ahead in caps if back < ahead), default=1.0)
    top_weight, leakage = max(link.weight for link in network.links.values()) or 1.0, 0.0
    if estimation.model == "pilot" and 0 < stream_power < math.inf:
        length = estimation.reverse_pilot_length or estimation.pilot_length
        leakage = max(ahead for _, ahead in caps) / (length * stream_power)
    return Agreed(stream_power, top_weight, ratio, leakage)


def idle_keys(lanes: Lanes, protocol: type[Protocol]) -> list[str]:
    """Return a warning for each kind of key that was set, and that nothing in this run reads."""
    estimation = lanes[True].scenario.settings.estimation
    defaults, loads = type(estimation)(), [lanes[way].load for way in (True, False)]
    estimated = {p.through for load in loads for p in load.segments if not p.raw}
    feeds = any(load.feedback for load in loads)
    unread = {
        "channel": "precoder" not in estimated and "makes no such estimate",
        "covariance": "beams" not in estimated and "makes no such estimate",
        "feedback_bits": not feeds and "sends no feedback",
        "feedback_loss": not feeds and "sends no feedback",
    }
    changed = [key for key in unread if getattr(estimation, key) != getattr(defaults, key)]
    if estimation.model == "exact":
        effects = {"feedback_bits": "only sets the air time"}
        return [
            f"estimation.{key} {effects.get(key, 'has no effect')} with exact CSI. "
            'Set estimation.model = "pilot".'
            for key in changed[:1]
        ]
    return [
        f"estimation.{key} has no effect on the training of {protocol.name!r}, which {unread[key]}."
        for key in changed
        if unread[key]
    ]
