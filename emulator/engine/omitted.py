"""What the pairs that a deployment leaves uncoupled would do to a run's last round.

The omitted power ι reaches each of a receiver's antennas, so its rate falls to that with Ω + ιI.
To first order the network makes up for it at a cost of Σ ν n ι, where n = −∂I/∂σ² and ν is the
link's power per unit of rate. The same sum with the noise, 1, in place of ι is the power that
is spent already. Their ratio δ is a share of the total, which must grow by 1/(1 − δ), since the
omitted interference grows with it. That errs high, as beams could also turn away from it.
"""

import math
from collections.abc import Mapping

import numpy as np

from channels import linalg
from channels.deployment.omitted import omitted_power
from channels.linalg import Complex, Real
from channels.propagation.fading import Recorded
from channels.units import from_db
from emulator.engine.observer import Observer, Snapshot
from emulator.metrics.intervals import meets
from scenarios.scenario import Scenario

STEP = 1e-4
"""The relative change by which the slopes of a rate are found."""
LEAST_CHANCE = 0.05
"""A link that is less likely than this to miss is taken to be safe."""


def omits_pairs(scenario: Scenario) -> bool:
    """Say whether a deployment's threshold leaves out pairs whose gains are known."""
    deployment = scenario.deployment
    if deployment is None or isinstance(scenario.source, Recorded):
        return False
    thinned = deployment.coupled_pairs < deployment.all_pairs
    return thinned and scenario.settings.channel.coupled == "all"


def audit(observer: Observer, trials: range, snapshot: Snapshot) -> None:
    """Add what the uncoupled pairs would do to the record, after the run's last half-round."""
    plan, record = observer.plan, observer.record
    if snapshot.half_round == plan.clock.half_rounds[-1] and omits_pairs(plan.scenario):
        heard = {link: (true.streams, true.interference) for link, true in snapshot.truth.items()}
        last = record["power"][:, -1], record["rate_bits"][:, -1], plan.targets[-1]
        record |= omitted_effects(plan.scenario, trials, heard, *last)


def omitted_effects(
    scenario: Scenario,
    trials: range,
    heard: Mapping[str, tuple[Complex, Complex]],
    power: Real,
    rate_bits: Real,
    targets: Real,
) -> dict[str, Real]:
    """Return δ, the expected share of links that would miss, and the share of rate lost: (trial,).

    `heard` holds each link's true (streams, Ω). `power` and `rate_bits` are (trial, link).
    """
    network, settings = scenario.network, scenario.settings
    assert scenario.deployment is not None
    sent = {name: np.zeros(len(trials)) for name in network.transmitters}
    for column, link in enumerate(network.links.values()):
        sent[link.tx] += power[:, column]
    arriving = omitted_power(scenario.deployment, network.gains, sent, trials)
    scale = from_db(settings.channel.cross_gain_db) / scenario.noise_power
    cost, spent, flipped, lost, carried = np.zeros((5, len(trials)))
    audited = [(n, *item) for n, item in enumerate(network.links.items()) if item[1].rx in arriving]
    for column, name, link in audited:
        omitted = scale * arriving[link.rx].power
        loss, price = _sensitivity(*heard[name], omitted)
        spent += power[:, column] * price
        cost += power[:, column] * price * omitted
        lost += loss
        carried += rate_bits[:, column]
        if targets[column]:
            spare = rate_bits[:, column] - (1 - settings.training.tolerance) * targets[column]
            met = meets(rate_bits[:, column], targets[column], settings.training.tolerance)
            flipped += met * _chance(spare, loss, arriving[link.rx].sources * scenario.band.groups)
    return {
        "omitted_power_share": _share(cost, spent),
        "omitted_misses": flipped / len(audited),
        "omitted_rate_share": _share(lost, carried),
    }


def _share(part: Real, whole: Real) -> Real:
    return np.minimum(np.divide(part, whole, out=np.zeros_like(part), where=whole > 0), 1)


def _chance(spare: Real, loss: Real, sources: Real) -> Real:
    """Return how likely a loss with this mean, from Rayleigh sources, is to pass what is spare."""
    from scipy.special import gammaincc

    ratio = np.divide(np.maximum(spare, 0), loss, out=np.full_like(loss, np.inf), where=loss > 0)
    chance = gammaincc(sources, sources * ratio)
    return np.where(chance < LEAST_CHANCE, 0.0, chance)


def _sensitivity(streams: Complex, interference: Complex, omitted: Real) -> tuple[Real, Real]:
    """Return the bits that a link loses, and the relative power that a unit of noise costs it."""
    unit = np.eye(interference.shape[-1])

    def nats(gain: float, noise: Real) -> Real:
        rows = np.repeat(noise, len(streams) // len(noise))[:, None, None]
        found = linalg.mutual_information(math.sqrt(gain) * streams, interference + rows * unit)
        return found.reshape(len(noise), -1).mean(axis=1)

    none = np.zeros_like(omitted)
    now = nats(1, none)
    by_power, by_noise = nats(1 + STEP, none) - now, np.maximum(now - nats(1, none + STEP), 0)
    price = np.divide(by_noise, by_power, out=np.zeros_like(now), where=by_power > 0)
    return (now - nats(1, omitted)) / math.log(2), price
