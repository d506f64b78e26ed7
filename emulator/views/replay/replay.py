"""One trial under the scenario's protocol and its objective's rivals, ready to be shown."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from html import escape
from itertools import count
from os import PathLike
from typing import Any

from channels.errors import InputError
from channels.linalg import Real
from channels.propagation.fading import Recorded
from emulator.atomic import check_destination, replacing
from emulator.engine.aims import scenario_objective
from emulator.engine.plan import prepare
from emulator.solvers import solve
from emulator.solvers.search.iteration import MAX_ITERATIONS
from emulator.views.replay import scope
from emulator.views.replay.recording.trace import RecordedTrial, record
from emulator.views.replay.words import story
from nodes.protocols import PROTOCOLS
from nodes.protocols.interface import Protocol
from scenarios.loader import ScenarioLike, load_with_protocol
from scenarios.scenario import Scenario, with_protocol

FORMATS = (".html", ".gif")


class Replay(RecordedTrial):
    """A recorded trial. A notebook shows it as the interactive page."""

    def explain(self) -> str:
        """Return the story of the scenario's protocol, a line for each node and half-round."""
        return story.explanation(self.traces[0], self.trial, self.nodes)

    def html(self) -> str:
        """Return the page, which needs no other file and no network."""
        from emulator.views.replay.page import page

        return page(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the page as .html, or an animation for slides as .gif."""
        if check_destination(path, FORMATS).suffix.lower() == ".html":
            content = self.html().encode()
        else:
            from emulator.views.replay.animation import animation

            content = animation(self)
        with replacing(path) as scratch:
            scratch.write_bytes(content)

    def _repr_html_(self) -> str:
        return (
            f'<iframe title="Replay" sandbox="allow-scripts" srcdoc="{escape(self.html())}" '
            'style="width: 100%; height: 860px; border: 1px solid #ccc"></iframe>'
        )

    def __repr__(self) -> str:
        protocols = ", ".join(trace.protocol for trace in self.traces)
        return f"<Replay {self.scenario.name!r}: trial {self.trial} by {protocols}>"


def replay(
    scenario: ScenarioLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    protocol: str | type[Protocol] | None = None,
    trial: int = 0,
    nodes: Sequence[str] | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> Replay:
    """Run one trial by the scenario's protocol and by its rivals.

    For least power those are PRD and selfish water-filling, and for a rate `polite-rate` and WMMSE.
    `scenario`, `overrides` and `protocol` are as in `run`, and the numbers are those of that
    run's `trial`. `nodes` are followed in full; by default, as many as fit. `progress` is called
    with (half-rounds done, half-rounds in all).

    >>> replay("ic3", {"training.rounds": 1.5}, trial=2)
    <Replay 'ic3': trial 2 by prd, iwf>
    """
    loaded = load_with_protocol(scenario, overrides, protocol)
    scope.check_scope(loaded, trial)
    trial, followed, own = int(trial), scope.followed_nodes(loaded, nodes), prepare(loaded)
    plans, rivals = [own], scenario_objective(loaded).rivals
    for rule in (rule for rule in PROTOCOLS if rule.name in rivals and rule is not own.protocol):
        # A rival that cannot run here, as with too few pilots, is no reason to refuse.
        with suppress(InputError):
            plans.append(prepare(with_protocol(loaded, rule)))
    done, total = count(1), len(plans) * scope.half_rounds(loaded)

    def tick() -> None:
        if progress is not None:
            progress(next(done), total)

    traces = tuple(record(plan, trial, followed, tick) for plan in plans)
    return Replay(loaded, trial, followed, traces, *_centralised(loaded, trial))


def _centralised(scenario: Scenario, trial: int) -> tuple[str, Real | None, Real | None]:
    channels = Recorded(scenario.channels(range(trial, trial + 1)))
    alone = replace(scenario, source=channels, trials=1, noise_power=1.0)
    solution = solve(alone, max_iterations=scope.solver_iterations(scenario, MAX_ITERATIONS))
    status = str(solution.status[0])
    if status == "converged" or scenario_objective(scenario).by_rate:
        return status, solution.power[0], solution.rate_bits[0]
    return status, None, None
