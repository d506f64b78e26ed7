"""The checks that a protocol must pass before its numbers can be trusted."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from channels.errors import InputError
from emulator.conformance import networks
from emulator.conformance.networks import TRIALS, Case
from emulator.conformance.rehearsal import agree, first_departure, transcripts
from emulator.engine.plan import Plan, prepare
from emulator.engine.simulation import simulate
from nodes.protocols.interface import Protocol
from scenarios.loader import load_scenario
from scenarios.plugins import check_plugin, find_plugin
from scenarios.schema.training import ObjectiveTable

OBJECTIVES = get_args(ObjectiveTable.model_fields["kind"].annotation)
MODELS = {"exact": "exact CSI", "pilot": "pilots"}


class Verdict(NamedTuple):
    """One check's outcome. A `limit` is a feature that the protocol cannot be used with."""

    check: str
    status: Literal["pass", "fail", "limit", "skipped"]
    detail: str = ""


@dataclass(frozen=True)
class Attempt:
    """A protocol on one case, with one objective and one CSI model."""

    protocol: type[Protocol]
    case: Case
    objective: str
    model: str

    def plan(self, case: Case | None = None) -> Plan:
        """Prepare this case, or another in its place."""
        case = case or self.case
        changes = {
            "training.protocol": self.protocol.name,
            "objective.kind": self.objective,
            "estimation.model": self.model,
        }
        tables = {"training": {"rounds": 3.5}, **case.tables}
        return prepare(
            load_scenario(tables, changes, channels=case.channels, plugins=[self.protocol])
        )

    @cached_property
    def outcome(self) -> list[NDArray]:
        """The powers and rates of its first run, which several checks compare with."""
        return _outcome(self.plan())

    def __str__(self) -> str:
        return f"On {self.case.words}, for {self.objective} with {MODELS[self.model]}"


def _outcome(plan: Plan, trials: range = range(TRIALS)) -> list[NDArray]:
    record = simulate(plan, trials)
    return [record["power"], record["rate_bits"]]


def _same(first: Sequence[NDArray], second: Sequence[NDArray]) -> bool:
    return all(agree(a, b) for a, b in zip(first, second, strict=True))


def _runs(attempt: Attempt) -> str | None:
    """The engine itself refuses a decision that is misshapen, not finite or over the cap."""
    if np.isfinite(attempt.outcome).all():
        return None
    return "a power or a rate is not finite."


def _repeats(attempt: Attempt) -> str | None:
    if _same(attempt.outcome, _outcome(attempt.plan())):
        return None
    return (
        "a second run gave other numbers. Draw no unseeded random numbers, and keep nothing in a "
        "global or a class attribute."
    )


def _ignores_batch(attempt: Attempt) -> str | None:
    alone = range(3, 4)
    if _same(_outcome(attempt.plan(), alone), [array[alone] for array in attempt.outcome]):
        return None
    return (
        f"a trial gave other numbers alone than in a batch of {TRIALS}. Never reduce over the "
        "leading axis or draw along it, and branch with np.where."
    )


def _ignores_order(attempt: Attempt) -> str | None:
    backwards = [array[..., ::-1] for array in _outcome(attempt.plan(attempt.case.reversed()))]
    if _same(backwards, attempt.outcome):
        return None
    return (
        "listing the nodes backwards changed the numbers. A node must not depend on which were "
        "made, or have stepped, before it."
    )


def _keeps_to_itself(attempt: Attempt) -> str | None:
    plan = attempt.plan()
    recorded = transcripts(plan)
    # Whatever the nodes share now holds what a run on other channels left in it.
    _outcome(attempt.plan(attempt.case.changed("", seed=2)))
    for node, turns in recorded:
        if (round := first_departure(plan, node, turns)) is not None:
            return (
                f"node {node.name!r}, shown the same measurements with no other node running, "
                f"decided otherwise in round {round:g}. Keep state on `self`, and send what the "
                "peer needs as Feedback."
            )
    return None


class Check(NamedTuple):
    """A test, which returns the fault that it finds, and the cases that it is put to."""

    name: str
    test: Callable[[Attempt], str | None]
    cases: Sequence[Case]
    after: tuple[str, ...] = ("runs",)
    """The checks whose failure would make this one fail for no fault of its own."""
    required: bool = True


def _checks(protocol: type[Protocol]) -> Iterator[Check]:
    mixed = [networks.RAGGED, *[networks.SUBBANDS] * protocol.wideband]
    steady = ("runs", "caps", "ragged networks", "repeatable")
    yield Check("runs", _runs, [networks.PAIRS], after=())
    yield Check("caps", _runs, [networks.TIGHT, networks.WEAK_RECEIVERS], after=())
    yield Check("zero channels", _runs, [networks.zero_channels()])
    yield Check("ragged networks", _runs, [networks.RAGGED, networks.ORDERED], ("runs", "caps"))
    yield Check("repeatable", _repeats, [networks.PAIRS])
    yield Check("independent of the batch", _ignores_batch, [networks.TIGHT, *mixed], steady)
    yield Check("independent of node order", _ignores_order, [networks.RAGGED], steady)
    yield Check("no shared state", _keeps_to_itself, [networks.CROSSED], steady[:2])
    yield Check("a limit on streams", _runs, [networks.ONE_STREAM], steady[:3], required=False)
    yield Check("uncapped receivers", _runs, [networks.UNCAPPED], required=False)
    yield Check("events and schedules", _runs, [networks.EVENTS, networks.WARM], required=False)


def check_protocol(protocol: str | type[Protocol]) -> list[Verdict]:
    """Try a protocol, a class or a name, for each objective that it serves and both CSI models.

    Return each check's `check`, `status` and `detail`. It passes if no status is "fail".

    >>> {verdict.status for verdict in check_protocol("iwf")}
    {'pass'}
    """
    rule = _protocol(protocol)
    served = [objective for objective in OBJECTIVES if not rule.declines(objective)]
    if not served:
        raise InputError(
            f"{rule.name!r} declines every objective. Let `objectives` name some of "
            f"{', '.join(OBJECTIVES)}."
        )
    verdicts: dict[str, Verdict] = {}
    by_case: dict[str, list[Attempt]] = {}
    for check in _checks(rule):
        if unmet := [name for name in check.after if verdicts[name].status != "pass"]:
            verdict = Verdict(check.name, "skipped", f"It needs {unmet[0]!r} to pass first.")
        else:
            for case in check.cases:
                by_case.setdefault(
                    case.words, [Attempt(rule, case, o, m) for o in served for m in MODELS]
                )
            attempts = (each for case in check.cases for each in by_case[case.words])
            verdict = Verdict(check.name, "pass")
            if fault := next(filter(None, (_fault(check, each) for each in attempts)), None):
                verdict = Verdict(check.name, "fail" if check.required else "limit", fault)
        verdicts[check.name] = verdict
    return list(verdicts.values())


def _protocol(given: Any) -> type[Protocol]:
    if isinstance(given, str):
        return find_plugin(Protocol, "protocol", given, ())
    if check_plugin(given) is not Protocol:
        raise InputError(f"{given.name!r} is an estimator. Give a subclass of emulator.Protocol.")
    return given


def _fault(check: Check, attempt: Attempt) -> str | None:
    with warnings.catch_warnings():
        # A division that np.where then discards is no fault, and the networks are odd on purpose.
        warnings.simplefilter("ignore")
        try:
            fault = check.test(attempt)
        except InputError as error:
            fault = str(error).removeprefix(f"Protocol {attempt.protocol.name!r}. ")
    return f"{attempt}: {fault}" if fault else None
