"""Handing out pilot sequences and powers for one direction."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, combinations
from typing import Any

import networkx as nx
import numpy as np

from channels.errors import InputError
from channels.network import Network, Pair
from channels.randomness import Stream
from emulator.engine.planning.signalling import Lane
from nodes.estimators import CovarianceEstimator
from nodes.pilots import PilotBook
from nodes.signalling.declaration import Pilots

DEFAULT_PILOT_SNR = 100.0
"""Unless a power is set, pilots aim at this mean SNR at the peer, within the cap."""


@dataclass(frozen=True)
class PilotPlan:
    """One direction's pilots, by link. Gains and variances are floats, or shaped (row,)."""

    length: int
    rows: Mapping[str, range]
    gains: Mapping[str, Any]
    """The amplitude on each of the sender's antennas, before its precoder."""
    contamination: Mapping[str, Any]
    """The long-term variance that other links on the same sequences add to an estimate."""

    @cached_property
    def sequences(self) -> int:
        """How many orthogonal sequences are handed out."""
        return max(rows.stop for rows in self.rows.values())


def pilot_book(
    lane: Lane, plan: PilotPlan, pilots: Pilots, links: Iterable[str], stream: Stream
) -> PilotBook:
    """Return what a node knows of one segment: the symbols of these links."""
    starts = {link: plan.rows[link].start for link in links}
    rows = {link: range(at, at + lane.columns(pilots, link)) for link, at in starts.items()}
    label = "symbols" if pilots.through == "beams" else "channel symbols"
    random = rows if pilots.sequences == "random" else ()
    return PilotBook(plan.length, plan.sequences, rows, {k: stream.child(label, k) for k in random})


class PilotPlanner:
    """Plans one lane. It uses long-term gains, as a network's planning would."""

    def __init__(self, lane: Lane, gains: Mapping[Pair, Any]) -> None:
        self.lane, self.gains, self.widths = lane, gains, lane.widths
        self.scenario, self.direction, self.forward = lane.scenario, lane.direction, lane.forward
        estimation = lane.scenario.settings.estimation
        self.asked = estimation.power("pilot_power")
        if not lane.forward:
            self.asked = estimation.power("reverse_pilot_power") or self.asked

    def mean_gain(self, hearer: str, sender: str) -> Any:
        """Return a pair's long-term power gain over the noise."""
        pair = (hearer, sender) if self.forward else (sender, hearer)
        return self.gains[pair] / self.scenario.noise_power

    def sequences_needed(self, reuse: bool) -> int:
        """Return the shortest segment in which all links can have their orthogonal sequences."""
        if not self.lane.orthogonal:
            return 1
        own = sum(self.widths.values())
        if not reuse:
            return own
        return min(own, colours_needed(self.scenario.network) * max(self.widths.values()))

    def capped_senders(self) -> list[str]:
        """Return the nodes whose cap is below the pilot power that the scenario asks for."""
        nodes = self.scenario.network.nodes
        if self.forward and not self.lane.load.precoder:
            return []
        return [n for n in self.direction.sent_by if (self.asked or 0) > nodes[n].max_power]

    def plan(self, length: int, *, reuse: bool) -> PilotPlan:
        """Return the plan. Sequences are shared only if there are too few to go round."""
        starts = dict(zip(self.widths, accumulate(self.widths.values(), initial=0), strict=False))
        if reuse and self.lane.orthogonal and sum(self.widths.values()) > length:
            width, leaks = max(self.widths.values()), self._leaks(self._gains())
            harm = {pair: leak / self.own_gain(pair[0]) for pair, leak in leaks.items()}
            colours = shared_colours(self.scenario.network, harm, length // width)
            starts = {link: colours[link] * width for link in self.widths}
        rows = {link: range(start, start + self.widths[link]) for link, start in starts.items()}
        return self.powered(length, rows)

    def powered(self, length: int, rows: Mapping[str, range]) -> PilotPlan:
        """Return the plan in which each link has these sequences."""
        gains, contamination = self._gains(), dict.fromkeys(self.widths, 0.0)
        if len({own.start for own in rows.values()}) < len(rows):
            for (link, _), leak in self._leaks(gains, rows).items():
                contamination[link] = contamination[link] + leak
        return PilotPlan(length, rows, gains, contamination)

    def own_gain(self, link: str) -> Any:
        """Return a link's gain. A dead link, having no scale of its own, takes 1."""
        gain = self.mean_gain(self.direction.hearer[link], self.direction.sender[link])
        return gain + (gain == 0)

    def _gains(self) -> dict[str, Any]:
        gains = {}
        for name, links in self.direction.sent_by.items():
            node = self.scenario.network.nodes[name]
            for link in links:
                wanted = DEFAULT_PILOT_SNR / self.own_gain(link)
                if self.asked is not None:
                    wanted = self.asked / len(links)
                gain = np.sqrt(np.minimum(wanted, node.max_power / len(links)) / node.antennas)
                gains[link] = gain if gain.ndim else float(gain)
        return gains

    def _leaks(
        self, gains: Mapping[str, Any], rows: Mapping[str, range] | None = None
    ) -> dict[tuple[str, str], Any]:
        """Return the variance that link k would add to link l's estimate, by (l, k).

        With `rows`, only the links that do share their sequences are listed.
        """
        direction = self.direction
        return {
            (link, other): self.mean_gain(hearer, sender) * (gains[other] / gains[link]) ** 2
            for link, hearer in direction.hearer.items()
            for sender in direction.listeners[hearer].senders
            for other in direction.sent_by[sender]
            if other != link and (rows is None or rows[other].start == rows[link].start)
        }


def check_lengths(
    planners: Iterable[PilotPlanner], estimator: type[CovarianceEstimator], protocol: str
) -> None:
    """Refuse segments that are too short, with every way out that would help."""
    by_key: dict[str, list[PilotPlanner]] = defaultdict(list)
    for planner in planners:
        by_key[planner.lane.length_key].append(planner)
    for key, group in by_key.items():
        estimation = group[0].scenario.settings.estimation
        fitting = max(planner.lane.symbols_to_fit(estimator) for planner in group)
        own = {planner: planner.sequences_needed(estimation.pilot_reuse) for planner in group}
        length, needed = group[0].lane.length, max(fitting, *own.values())
        if length >= needed:
            continue
        short = [planner.lane for planner, count in own.items() if count > length]
        lanes = [lane for lane in short if not lane.is_sounding] or [
            planner.lane for planner in group if planner.lane.symbols_to_fit(estimator) > length
        ]
        columns = {pilots.columns for lane in lanes for pilots in lane.load.segments}
        each = "sending antenna" if "antennas" in columns else "stream"
        each = "column of its pilots" if columns.isdisjoint(("antennas", "streams")) else each
        why = (
            f"Each link needs a sequence for each {each}, and symbols left over to estimate the "
            "interference."
        )
        hints = []
        if not lanes:
            why = "The sounding needs a sequence for each receiving antenna of each link."
        if any(lane.is_sounding for lane in short) and not any(
            p.lane.load.precoder for p in group if not (p.forward or p.lane.is_sounding)
        ):
            hints.append('With training.first_beams = "dft" there is no sounding.')
        if each == "stream" and any(max(lane.widths.values()) > 1 for lane in lanes):
            hints.append("Fewer streams need fewer: set topology.streams, or a link's streams.")
        if max(fitting, *(planner.sequences_needed(reuse=True) for planner in group)) < needed:
            hints.append("With estimation.pilot_reuse = true, fewer may do.")
        raise InputError(
            f"estimation.{key}: {length} symbols are too few for {protocol!r}. {why} "
            + " ".join([f"Use at least {needed}.", *hints])
        )


THRESHOLDS = (1e-4, 1e-3, 1e-2, 1e-1, 1.0, 10.0)
"""Contamination-to-signal ratios. Links above the lowest one that fits get different colours."""
POLISHING_PASSES = 2


def colours_needed(network: Network) -> int:
    """Return the fewest colours that greedy colouring needs: links at a node must differ."""
    return max(nx.greedy_color(_neighbours_at_nodes(network)).values()) + 1


def shared_colours(
    network: Network, harm: Mapping[tuple[str, str], float], available: int
) -> dict[str, int]:
    """Return a colour below `available` for each link.

    `harm[l, k]` is the contamination-to-signal ratio at l if k has the same colour.
    """
    mutual: dict[str, dict[str, float]] = {link: defaultdict(float) for link in network.links}
    for (link, other), ratio in harm.items():
        mutual[link][other] += ratio
        mutual[other][link] += ratio
    at_nodes = _neighbours_at_nodes(network)
    graph, colours = at_nodes.copy(), nx.greedy_color(at_nodes)
    for threshold in reversed(THRESHOLDS):
        graph.add_edges_from(pair for pair, ratio in harm.items() if ratio >= threshold)
        stricter = nx.greedy_color(graph)
        if max(stricter.values()) >= available:
            break
        colours = stricter
    # Greedy colouring crowds the first colours and ignores the couplings below its threshold.
    for link in list(at_nodes) * POLISHING_PASSES:
        costs = [0.0] * available
        for other, ratio in mutual[link].items():
            costs[colours[other]] += ratio
        taken = {colours[other] for other in at_nodes[link]}
        colours[link] = min(set(range(available)) - taken, key=lambda c: (costs[c], c))
    return colours


def _neighbours_at_nodes(network: Network) -> nx.Graph:
    graph = nx.Graph()
    graph.add_nodes_from(sorted(network.links))
    for links in network.links_at.values():
        graph.add_edges_from(combinations(links, 2))
    return graph
