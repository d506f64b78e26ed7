"""Describing the public Python API, and finding what a later description breaks."""

import inspect
from functools import cache
from importlib import import_module

import numpy as np

import emulator

MODULES = ("duality", "plots", "toolkit")
SMALL = {"trials": 2, "training.rounds": 1.5}
# Users get the other classes from a call, so their constructors are not public.
CONSTRUCTED = ("Decision", "Problem", "Protocol")
MEMBERS = {
    "Result": "links rounds power rate_bits met covariance dataset summary save scenario",
    "Solution": "links status alpha power rate_bits water_level admitted covariance coupling "
    "orders orders_toml explain dataset summary save",
    "Problem": "from_scenario links trials target_bits coupling pseudo_groups reverse",
    "Scenario": "name trials noise_power warnings remarks facts updated channels to_toml",
    "Comparison": "protocols results solution dataset save summary",
    "certificate": "structure rate power holds alpha water_level rate_bits over_cap",
    "Protocol": "name node step",
    "Decision": "covariance beams precoder water_level capped",
    "toolkit.NodeInfo": "name is_transmitter antennas max_power rounds margin snapshots "
    "update_share",
    "toolkit.LinkView": "name target_nats channel interference streams sent channel_error",
    "toolkit.Modes": "gains directions beams power",
    "ChannelEstimator": "estimate",
    "CovarianceEstimator": "estimate needs_full_rank orthogonal_pilots",
    "channel samples": "least_squares error_variance mean_gain",
    "covariance samples": "scatter snapshots length loading",
    "duality.Streams": "transmit receive link power gain cross_talk sinr reverse_sinr rate_bits "
    "dual_power reverse_covariances",
    "plots.Replay": "save html explain",
}


def parameters(function):
    """Return each parameter's name, kind and default; a required one has None."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def signature_breaks(old, new):
    """Return the ways in which a call that fitted `old` could fail or differ under `new`."""
    found = []
    places = {name: place for place, (name, _, _) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in places:
            found.append(f"{name} is gone")
            continue
        _, new_kind, new_default = new[places[name]]
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
            found.append(f"{name} became {new_kind}")
        if kind != "KEYWORD_ONLY" and places[name] != place:
            found.append(f"{name} moved")
        if default is not None and new_default != default:
            found.append(f"{name} had the default {default}, and has {new_default}")
    known = {name for name, _, _ in old}
    return found + [
        f"{name} is new and required"
        for name, kind, default in new
        if name not in known and default is None and not kind.startswith("VAR_")
    ]


def breaks(old, new):
    """Return what the description `new` breaks of `old`. Additions break nothing."""
    found = []
    for name, was in old.items():
        if name not in new:
            found.append(f"{name} is gone")
        elif isinstance(was, list) and isinstance(new[name], list):
            found += [f"{name}: {text}" for text in signature_breaks(was, new[name])]
        elif was != new[name]:
            found.append(f"{name} was {was}, and is {new[name]}")
    return found


def _describe(thing):
    if inspect.ismodule(thing):
        return "a module"
    if inspect.isclass(thing):
        return "a class"
    return parameters(thing) if callable(thing) else "a value"


@cache
def instances():
    """Return an object of each kind in `MEMBERS`, got as a user would get it."""
    from emulator import duality, plots, toolkit

    seen = {}

    class Mine(emulator.Protocol):
        name = "mine"

        def step(self, round, links):
            link = links[0]
            modes = toolkit.polite_modes(link.channel, toolkit.whitener(link.interference))
            level = toolkit.level_for_rate(modes.gains, link.target_nats)
            decision = emulator.Decision(beams=modes.beams(level))
            seen.update({"Protocol": self, "Decision": decision, "toolkit.Modes": modes})
            seen.update({"toolkit.NodeInfo": self.node, "toolkit.LinkView": link})
            return [decision]

    class Channel(emulator.ChannelEstimator):
        name = "my-channel"

        def estimate(self, samples):
            seen.update({"ChannelEstimator": super(), "channel samples": samples})
            return samples.least_squares

    class Covariance(emulator.CovarianceEstimator):
        name = "my-covariance"

        def estimate(self, samples):
            seen.update({"CovarianceEstimator": super(), "covariance samples": samples})
            return samples.scatter / samples.snapshots + np.eye(4)

    own = {"model": "pilot", "channel": Channel.name, "covariance": Covariance.name}
    changes = SMALL | {f"estimation.{key}": value for key, value in own.items()}
    scenario = emulator.load_scenario("ic3", changes, plugins=[Channel, Covariance])
    result = emulator.run(scenario, protocol=Mine)
    solution = emulator.admit("ic3", 3.0, SMALL, max_iterations=20)
    problem = emulator.Problem.from_scenario("ic3", SMALL)
    return seen | {
        "Result": result,
        "Scenario": scenario,
        "Solution": solution,
        "Problem": problem,
        "Comparison": emulator.compare("ic3", SMALL, protocols=["prd"], reference=False),
        "certificate": emulator.certify(result),
        "duality.Streams": duality.decompose(problem, solution),
        "plots.Replay": plots.replay("mac4", SMALL),
    }


def describe():
    """Return every public name, with its parameters or else the kind of thing that it is."""
    found = {name: _describe(getattr(emulator, name)) for name in emulator.__all__}
    for short in MODULES:
        module = import_module(f"emulator.{short}")
        found |= {f"{short}.{name}": _describe(getattr(module, name)) for name in module.__all__}
    found |= {f"{name}()": parameters(getattr(emulator, name)) for name in CONSTRUCTED}
    for owner, members in MEMBERS.items():
        instance = instances()[owner]
        for name in members.split():
            if hasattr(instance, name):
                found[f"{owner}.{name}"] = _describe(getattr(instance, name))
    return found
