"""Which protocols take part in a comparison, and why the others do not."""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from channels.errors import InputError
from emulator.engine.plan import Plan
from emulator.metrics.objectives import OBJECTIVES
from nodes.protocols import PROTOCOLS
from nodes.protocols.interface import Protocol
from scenarios.plugins import check_plugin, find_plugin
from scenarios.scenario import Scenario, with_protocol

Protocols: TypeAlias = str | Iterable[str | type[Protocol]]


def entrants(
    scenario: Scenario, protocols: Protocols | None, planned: Callable[[Scenario], Plan]
) -> tuple[list[Plan], dict[str, str]]:
    """Return a plan for each protocol, and the reason of each that stays out.

    Only the default list leaves any out. One that was asked for must be able to run.
    """
    objective = scenario.settings.objective.kind
    plans, declined = [], {}
    for protocol in _every(scenario) if protocols is None else _named(scenario, protocols):
        reason = protocol.declines(objective)
        if reason is None:
            try:
                plans.append(planned(with_protocol(scenario, protocol)))
                continue
            except InputError as error:
                reason = str(error)
        if protocols is not None:
            raise InputError(f"protocols: {protocol.name!r} cannot take part: {_stop(reason)}")
        declined[protocol.name] = reason
    if not plans:
        first = next((p for p in _every(scenario) if not p.declines(objective)), PROTOCOLS[0])
        raise InputError(_stop(declined[first.name]))
    return plans, declined


def _stop(reason: str) -> str:
    return reason if reason.endswith((".", "?")) else f"{reason}. Leave it out."


def _every(scenario: Scenario) -> list[type[Protocol]]:
    """Return the objective's default, the other built-in protocols, and then the user's."""
    plugins, named = scenario.recipe.plugins, scenario.settings.training.protocol
    usual = OBJECTIVES[scenario.settings.objective.kind].rivals[0]
    every = sorted(PROTOCOLS, key=lambda protocol: protocol.name != usual)
    every += [*plugins, find_plugin(Protocol, "training.protocol", named, plugins)]
    return list({c.name.lower(): c for c in every if issubclass(c, Protocol)}.values())


def _named(scenario: Scenario, protocols: Protocols) -> list[type[Protocol]]:
    if isinstance(protocols, str):
        protocols = [name.strip() for name in protocols.split(",") if name.strip()]
    plugins = scenario.recipe.plugins
    found: dict[str, Any] = {}
    for item in protocols if isinstance(protocols, Iterable) else [protocols]:
        chosen = (
            find_plugin(Protocol, "protocols", item, plugins) if isinstance(item, str) else item
        )
        if check_plugin(chosen) is not Protocol:
            raise InputError(f"protocols: {chosen.name!r} is an estimator. Give a protocol.")
        if chosen.name.lower() in found:
            raise InputError(f"protocols: {chosen.name!r} is there twice. Remove or rename one.")
        found[chosen.name.lower()] = chosen
    if not found:
        raise InputError("protocols: there are none. Name some, such as prd,prd-plus.")
    return list(found.values())
