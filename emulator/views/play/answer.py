"""What the page gets for a state: each side's run by the real engine, or its scenario file."""

import math
from collections.abc import Callable
from typing import Any

import tomli_w

from channels.errors import InputError
from channels.linalg.choice import BREAK_EVEN_STEPS
from channels.propagation.true_channels import components_needed
from emulator.engine.budget import SYMBOLS_PER_STEP
from emulator.engine.plan import Plan, prepare
from emulator.views.colours import SPARE_LOOKS, looks
from emulator.views.play.state import Side, Start, State, scenario_of
from emulator.views.replay.page import RESULT_DIGITS, beam_data, numbers
from emulator.views.replay.recording.beams import facing
from emulator.views.replay.recording.trace import record

MOST_LINK_STEPS = 5_000
"""Links times half-rounds."""
MOST_AGEING_ENTRIES, ENTRIES_PER_DRAW = 8_000_000, 200
"""Fading is drawn before the first half-round, when nothing could end the job."""


def answer(start: Start, state: State, tick: Callable[[], None] = lambda: None) -> dict[str, Any]:
    """Run both sides on the same channel. `tick` is called after each half-round.

    A side that cannot run has an `error`, and leaves the other one in sight.
    """
    own = looks(side.protocol for side in state.sides)
    left, right = (own[side.protocol] for side in state.sides)
    if left == right:
        right = next(look for look in SPARE_LOOKS if look.colour != left.colour)
    runs = []
    for side, look in zip(state.sides, (left, right), strict=True):
        try:
            runs.append(_run(_plan(start, state, side), tick) | look._asdict())
        except InputError as error:
            runs.append({"error": str(error)})
    if "error" in runs[0] and runs[0] == runs[1]:
        raise InputError(runs[0]["error"])
    return {"runs": runs}


def saved(start: Start, state: State, side: Side) -> str:
    """Return the file from which `bmac run` gets that side's numbers."""
    plan = _plan(start, state, side)
    heading = "# Saved from `bmac play`, which shows one trial. Raise `trials` for averages.\n"
    if any(kind in start.plugins for kind in (plan.protocol, *plan.estimators)):
        heading += "# Run it with the same --plugin.\n"
    return heading + tomli_w.dumps(plan.scenario.recipe.tables)


def check_work(plan: Plan) -> None:
    """Refuse a run that would keep the page waiting, or fill the memory.

    The work stays below that at which a run would stop to load or compile the kernels.
    """
    scenario, clock = plan.scenario, plan.clock
    network, estimation = scenario.network, scenario.settings.estimation
    link_steps = len(network.links) * len(clock.half_rounds)
    ends = [network.shape(link.pair) for link in network.links.values()]
    symbols = max(*clock.pilot_lengths.values(), estimation.demodulation_length or 0)
    work = sum((max(pair) / 4) ** 2 for pair in ends) * len(clock.half_rounds)
    work *= scenario.band.subbands * (1 if plan.exact else 1 + symbols / SYMBOLS_PER_STEP)
    seconds = clock.seconds(clock.block_end(clock.half_rounds[-1]))
    entries = scenario.band.subbands * sum(math.prod(network.shape(p)) for p in network.gains)
    ageing = components_needed(plan.impairments.phase(seconds))
    ageing *= entries + ENTRIES_PER_DRAW * len(network.gains)
    if link_steps > MOST_LINK_STEPS or work >= BREAK_EVEN_STEPS or ageing > MOST_AGEING_ENTRIES:
        raise InputError(
            "This is too much work for a live page. Use fewer links, antennas, pilots or rounds, "
            "or less speed, or run it with `bmac run`."
        )


def _plan(start: Start, state: State, side: Side) -> Plan:
    return prepare(scenario_of(start, state, side))


def _run(plan: Plan, tick: Callable[[], None]) -> dict[str, Any]:
    check_work(plan)
    scenario, azimuths = plan.scenario, facing(plan.scenario)
    network = scenario.network
    trace = record(plan, 0, network.transmitters, tick, inside=False)
    return {
        "measure": trace.objective.lead.label if trace.objective.by_rate else "total power",
        "byRate": trace.objective.by_rate,
        "facing": [azimuths.get(name) for name in network.nodes],
        "cancelled": [
            sorted(trace.columns[k] for k in network.cancelled[n]) for n in network.links
        ],
        "targets": numbers(plan.targets, RESULT_DIGITS),
        "lead": numbers(trace.lead, RESULT_DIGITS),
        "power": numbers(trace.power, RESULT_DIGITS),
        "rate": numbers(trace.rate_bits, RESULT_DIGITS),
        "met": trace.met.tolist(),
        "capped": trace.capped.tolist(),
        "beams": beam_data(trace),
        "ms": numbers(plan.clock.forward_ends_ms()),
        "warnings": [*scenario.warnings, *plan.warnings, *trace.warnings],
    }
