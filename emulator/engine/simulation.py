"""One SimPy run, which carries a batch of trials through the node processes."""

from collections.abc import Generator, Sequence
from functools import partial

import numpy as np
import simpy
from numpy.typing import NDArray

from channels import linalg
from channels.errors import InputError
from channels.randomness import Stream
from emulator.engine.arithmetic import arithmetic
from emulator.engine.medium import Medium, Watcher
from emulator.engine.observer import Observer
from emulator.engine.omitted import audit
from emulator.engine.plan import Plan
from emulator.engine.planning.pilot_plan import pilot_book
from emulator.engine.planning.signalling import SOUNDING, sounds
from emulator.workers import gathered, spans
from nodes.errors import RuleError
from nodes.port import Listen, Port
from nodes.radio import Radio
from nodes.sensing import Books, ExactSensing, PilotSensing, Sensing
from nodes.signalling.declaration import CHANNEL_PILOTS

HEAP_HINT_BYTES = 31 * 2**20


def simulate(plan: Plan, trials: range, watchers: Sequence[Watcher] = ()) -> dict[str, NDArray]:
    """Run these trials, and return what the observer recorded, with the trial axis leading.

    Each watcher is called after every half-round.
    """
    # glibc keeps twice the largest block that it has seen freed, up to 32 MiB. Without this one,
    # never touched, it would hand each batch's pages back and fault them in again for the next.
    np.empty(HEAP_HINT_BYTES, dtype=np.uint8)
    with linalg.use_kernels(arithmetic(plan) != "numpy"):
        if not plan.one_at_a_time:
            return _simulate(plan.for_trials(trials), trials, watchers)
        return gathered(
            lambda plan, one, _: _simulate(plan.for_trials(one), one, watchers),
            plan,
            spans(trials, 1),
        )


def _simulate(plan: Plan, trials: range, watchers: Sequence[Watcher]) -> dict[str, NDArray]:
    stream = plan.scenario.stream(trials)
    environment = simpy.Environment()
    ports = {name: Port() for name in plan.nodes}
    radios = {name: build_radio(plan, name, port, stream) for name, port in ports.items()}
    observer = Observer(plan, len(trials))
    medium = Medium(environment, plan, stream, ports, radios)
    for radio in radios.values():
        environment.process(_hosted(environment, plan, radio, medium))
    environment.process(medium.process(observer, (partial(audit, observer, trials), *watchers)))
    try:
        environment.run()
    except RuleError as error:
        # SimPy raises a copy, with the node's own error as its cause.
        original = error.__cause__ or error
        raise InputError(f"Protocol {plan.protocol.name!r}. {error}") from original.__cause__
    return observer.record


def build_radio(plan: Plan, name: str, port: Port, stream: Stream) -> Radio:
    """Return a node, holding its own settings, pilot books and port, and nothing else."""
    settings = plan.nodes[name]
    rows = stream.by_row(settings.rows_per_trial)
    sensing: Sensing = ExactSensing(settings, port)
    if not plan.exact:
        sends = settings.info.is_transmitter
        own = [link.name for link in settings.links]
        known = [other for link in settings.links for other in link.removed]
        books = (_books(plan, sends, own, rows), _books(plan, not sends, known, rows))
        loading = plan.scenario.settings.estimation.loading
        sensing = PilotSensing(settings, port, books, plan.estimators, loading, len(rows.trials))
    return Radio(settings, plan.protocol, sensing, stream.child("turns", name), len(rows.trials))


def _books(plan: Plan, forward: bool, links: list[str], stream: Stream) -> Books:
    lane, sounding = plan.lanes[forward], None
    precoder, beams = (
        pilot_book(lane, plan.pilots[forward], pilots, links, stream) if pilots else None
        for pilots in (lane.load.precoder, lane.load.beams)
    )
    if not forward and sounds(lane):
        way = SOUNDING if SOUNDING in plan.lanes else forward
        sounding = pilot_book(plan.lanes[way], plan.pilots[way], CHANNEL_PILOTS, links, stream)
    return Books(precoder, beams, sounding)


def _hosted(
    environment: simpy.Environment, plan: Plan, radio: Radio, medium: Medium
) -> Generator[simpy.Event, None, None]:
    """Run a node's process in SimPy, turning each of its requests into an event."""
    for request in radio.process(plan.clock.half_rounds):
        if isinstance(request, Listen):
            yield medium.arrivals[request.index]
        else:
            yield environment.timeout(request.until - environment.now)
