"""Estimating a run's memory, to size its batches and to refuse what cannot fit."""

from channels import limits
from channels.errors import InputError
from channels.linalg import LARGEST_SMALL, LARGEST_WHITENED
from channels.propagation.true_channels import Impairments, components_needed
from channels.units import COMPLEX_BYTES
from emulator.engine.planning.clock import Clock
from scenarios.scenario import Scenario

BATCH_BYTES = 256 * 2**20
MOST_BATCH_TRIALS = 2048
FEW_TRIALS, FEW_TRIALS_BYTES = 32, 384 * 2**20
"""A few trials take hardly longer than one, which is worth more memory in a large network."""
MOST_AGEING_COMPONENTS = 50_000
SYMBOLS_PER_STEP = 16
"""Pilot segments this long take NumPy about as long as the rest of a half-round does."""
STEPS_PER_CALL = 16
"""What NumPy's own overhead adds to a link's half-round, however few the trials."""
GIB = 2**30


def record_bytes(scenario: Scenario) -> int:
    """Return the size of what is recorded for one trial."""
    network, training = scenario.network, scenario.settings.training
    widest = max(network.nodes[name].antennas for name in network.transmitters)
    by_round = training.blocks * (training.forward_rounds * 83 + 32) + 16
    return len(network.links) * (
        by_round + scenario.band.subbands * (COMPLEX_BYTES * widest**2 + 8)
    )


def check_result_size(scenario: Scenario) -> None:
    """Refuse a run whose result could not be held in memory."""
    each = record_bytes(scenario)
    if each * scenario.trials > limits.RESULT_BYTES:
        raise InputError(
            f"trials: the result would take {each * scenario.trials / GIB:,.1f} GiB, over the "
            f"limit of {limits.RESULT_BYTES // GIB} GiB. Use at most "
            f"{limits.RESULT_BYTES // each} trials, or `bmac sweep`, which streams to disk."
        )


def steps(scenario: Scenario, clock: Clock) -> float:
    """Return the work that kernels could take over, in half-rounds of one 4×4 link in one trial."""
    nodes = scenario.network.nodes
    sizes = (
        max(nodes[k.rx].antennas, nodes[k.tx].antennas) for k in scenario.network.links.values()
    )
    links = sum(map(_steps_of_link, sizes))
    if scenario.settings.estimation.model == "pilot":
        links *= 1 + max(clock.pilot_lengths.values()) / SYMBOLS_PER_STEP
    calls = STEPS_PER_CALL * len(scenario.network.links)
    return (scenario.trials * scenario.band.subbands * links + calls) * len(clock.half_rounds)


def _steps_of_link(antennas: int) -> float:
    """Of a large array's work, kernels take only the whitener and the noise."""
    if antennas <= LARGEST_SMALL:
        return (antennas / 4) ** 2
    return (min(antennas, LARGEST_WHITENED) / 20) ** 2


def batch_trials(scenario: Scenario, clock: Clock, impairments: Impairments) -> int:
    """Return how many trials fit in a batch. Refuse a trial that is too large by itself."""
    network, nodes = scenario.network, scenario.network.nodes
    seconds = clock.seconds(clock.block_end(clock.half_rounds[-1]))
    components = components_needed(impairments.phase(seconds))
    if components > MOST_AGEING_COMPONENTS:
        speed = scenario.settings.radio.speed_kmh * 0.99 * MOST_AGEING_COMPONENTS / components
        raise InputError(
            f"radio.speed_kmh: {seconds:.3g} s at this speed is more motion than a run can "
            f"follow. Use at most {speed:.2g} km/h, or fewer or shorter blocks."
        )
    band = scenario.band
    entries = band.subbands * sum(
        nodes[rx].antennas * nodes[tx].antennas for rx, tx in network.gains
    )
    squares = band.subbands * sum(
        (nodes[k.rx].antennas + nodes[k.tx].antennas) ** 2 for k in network.links.values()
    )
    parts = {
        "the channels (antennas, coupled pairs and subbands)": (2 * entries + 6 * squares)
        * COMPLEX_BYTES,
        "ageing (speed and blocks)": (components - 1) * entries * COMPLEX_BYTES,
        "the record (rounds and links)": record_bytes(scenario),
    }
    if scenario.settings.estimation.model == "pilot":
        rows = sum(nodes[k.rx].antennas + nodes[k.tx].antennas for k in network.links.values())
        asked = scenario.settings.estimation.demodulation_length
        length = max(*clock.pilot_lengths.values(), asked or 0)
        parts["the pilots (pilot_length)"] = 3 * band.subbands * rows * length * COMPLEX_BYTES
    total = sum(parts.values())
    if total > limits.TRIAL_BYTES:
        raise InputError(
            f"One trial would need {total / GIB:,.1f} GiB, over the limit of "
            f"{limits.TRIAL_BYTES // GIB} GiB. Most of it is for "
            f"{max(parts, key=parts.__getitem__)}: make that smaller."
        )
    few = min(FEW_TRIALS, FEW_TRIALS_BYTES // total)
    return max(1, few, min(MOST_BATCH_TRIALS // band.subbands, BATCH_BYTES // total))
