"""A protocol gets the pilots and feedback that it declares, and pays for just those."""

import runpy

import numpy as np
import pytest

import emulator
from emulator import Decision, Feedback, Pilots, Protocol, Signalling
from tests.support import ROOT

SHORT = {"trials": 4, "training.rounds": 1.5}
PILOTS = SHORT | {"estimation.model": "pilot"}
SUM_RATE = {"objective.kind": "sum-rate"}
MODELS = pytest.mark.parametrize("model", [SHORT, PILOTS], ids=["exact", "pilot"])


def probe(changes, decide, scenario="ic3", **declared):
    """Run `decide(link, node)` on every link, and return the result and each node's views."""
    seen = {}

    class Probe(Protocol):
        name = "probe"
        signalling = Signalling(**declared)

        def step(self, round, links):
            seen[self.node.name, round] = links
            return [decide(link, self.node) for link in links]

    return emulator.run(scenario, changes, protocol=Probe), seen


def columns(link, count):
    return np.tile(np.eye(link.sent.shape[1], count, dtype=complex), (len(link.sent), 1, 1))


def one_beam(link, node):
    return Decision(beams=columns(link, 1))


def test_iwf_pays_only_for_the_pilots_that_it_reads():
    iwf, prd = (emulator.run("ic3", protocol=name).dataset for name in ("iwf", "prd"))
    assert [round(float(run["training_energy"][:, -1].mean())) for run in (iwf, prd)] == [61, 157]
    assert iwf["pilot_symbols"].values[:2].tolist() == [2 * 64, 4 * 64]
    assert (iwf["time_ms"] < prd["time_ms"]).all()


@pytest.mark.parametrize(
    ("changes", "pilots", "feedback", "symbols"),
    [
        # 3 links × 4 streams × 16 bits, at 2 bits a use, take two OFDM symbols of 48 subcarriers.
        ({}, [128, 256, 384], [0, 96, 192], 4),
        ({"training.first_beams": "dft"}, [64, 192, 320], [0, 96, 192], 4),
        ({"topology.streams": 1, "estimation.feedback_bits": 3}, [128, 256, 384], [0, 5, 10], 3),
        ({"tdd.feedback_bits_per_use": 0.5}, [128, 256, 384], [0, 384, 768], 10),
        # Two links have sequences of their own, so the third reuses a turn.
        (
            {"estimation.pilot_length": 8, "estimation.pilot_reuse": True},
            [16, 32, 48],
            [0, 64, 128],
            3,
        ),
    ],
)
def test_pilots_and_feedback_are_charged_to_air_time(changes, pilots, feedback, symbols):
    from emulator.engine.plan import prepare

    changes = PILOTS | SUM_RATE | changes | {"training.rounds": 2.5, "training.protocol": "wmmse"}
    scenario = emulator.load_scenario("ic3", changes)
    dataset, reverse = emulator.run(scenario).dataset, prepare(scenario).clock.half_rounds[2]
    assert dataset["pilot_symbols"].values.tolist() == pilots
    assert dataset["feedback_symbols"].values.tolist() == feedback
    assert reverse.end - reverse.start == symbols


@MODELS
def test_what_is_not_declared_is_neither_measured_nor_paid_for(model):
    def decide(link, node):
        return one_beam(link, node) if node.is_transmitter else Decision()

    changes = model | {"training.first_beams": "dft", "scoring.receiver": "estimated"}
    result, seen = probe(changes, decide, forward=[], reverse=[])
    for (link,) in seen.values():
        assert not link.channel.any()
        assert not link.streams.any()
        assert (link.interference == np.eye(4)).all()
    assert not result.dataset["training_energy"].any()
    assert not result.dataset["pilot_symbols"].any()
    assert (result.rate_bits > 0).all()


@MODELS
@pytest.mark.parametrize("sequences", ["orthogonal", "random"])
@pytest.mark.parametrize("through", ["beams", "precoder"])
def test_a_raw_block_has_the_statistics_of_the_true_channels(model, sequences, through):
    def decide(link, node):
        return Decision(beams=columns(link, 2), precoder=columns(link, 2))

    changes = model | {"estimation.pilot_length": 4096, "estimation.pilot_power": 4.0}
    pilots = [Pilots(through, columns=2, sequences=sequences, raw=True)]
    scenario = emulator.load_scenario("mac4", changes)
    _, seen = probe({}, decide, scenario, forward=pilots, reverse=[Pilots(columns=2)])
    channels, network = scenario.channels(), scenario.network
    gain = 1 if through == "beams" else 4 / network.nodes["T1"].antennas
    for link in seen["R", 1]:
        y, b = link.blocks[through].heard, link.blocks[through].sequences
        arriving = {k: channels[ends.pair][..., :2].conj() for k, ends in network.links.items()}
        heard = [h for k, h in arriving.items() if k not in network.cancelled[link.name]]
        total = np.eye(y.shape[1]) + gain * sum(h @ h.conj().swapaxes(1, 2) for h in heard)
        noise = 1e-9 if model is SHORT else 0.05
        covariance = y @ y.conj().swapaxes(1, 2) / y.shape[-1]
        np.testing.assert_allclose(covariance, total, atol=noise * np.abs(total).max())
        np.testing.assert_allclose(y @ np.linalg.pinv(b), arriving[link.name], atol=4 * noise)
        measured = link.streams if through == "beams" else link.channel
        np.testing.assert_allclose(measured.conj().swapaxes(1, 2), y @ np.linalg.pinv(b), atol=1e-9)
        assert not y.flags.writeable


def test_the_estimators_are_unbiased_on_orthogonal_stream_pilots():
    changes = PILOTS | {"trials": 2000, "estimation.pilot_length": 12}
    changes |= {"estimation.covariance": "sample", "topology.streams": 3}

    def decide(link, node):
        return Decision(beams=columns(link, 3))

    _, seen = probe(changes, decide, forward=[Pilots()], reverse=[Pilots()])
    # Two interferers, each with three unit beams through CN(0, 1) entries, and the noise.
    mean = seen["R1", 1][0].interference.mean(axis=0)
    np.testing.assert_allclose(mean, 7 * np.eye(4), atol=0.2)


@MODELS
def test_a_narrow_precoder_needs_fewer_sequences_and_gives_fewer_rows(model):
    def decide(link, node):
        return Decision(beams=columns(link, 1), precoder=columns(link, 1))

    narrow = [Pilots("precoder", columns=1), Pilots(columns=1)]
    changes = model | {"estimation.pilot_length": 3, "estimation.reverse_pilot_length": 12}
    changes |= {"events": [{"round": 1, "kind": "miss", "node": "R2"}]}
    result, seen = probe(changes, decide, forward=narrow, reverse=narrow)
    truth = result.scenario.channels()["R1", "T1"]
    np.testing.assert_allclose(seen["T1", 0.5][0].channel, truth, atol=0.3)
    np.testing.assert_allclose(seen["T1", 1.5][0].channel, truth[:, :1], atol=0.3)
    np.testing.assert_allclose(seen["R1", 1][0].channel[:, 0], truth[..., 0], atol=0.5)
    assert seen["T2", 1.5][0].channel.shape == (4, 1, 4)


def counting(round_of):
    def decide(link, node):
        if node.is_transmitter:
            return one_beam(link, node)
        round_of[link.name] = round_of.get(link.name, 0) + 1
        return Decision(feedback=np.full(len(link.sent), round_of[link.name] + 0.3))

    return decide


def test_feedback_is_quantised_and_lost_with_pilots_and_exact_without():
    declared = {"reverse": [Feedback(1, bits=3, span=(0, 8))]}
    changes = {"trials": 1000, "training.rounds": 2.5, "estimation.feedback_loss": 0.25}
    with pytest.warns(emulator.ScenarioWarning, match="feedback_loss has no effect with exact"):
        _, exact = probe(changes, counting({}), **declared)
    assert (exact["T1", 2.5][0].feedback == 2.3).all()
    assert not exact["T1", 2.5][0].feedback_lost.any()
    _, seen = probe(PILOTS | changes, counting({}), **declared)
    start, first, second = (seen["T1", round][0] for round in (0.5, 1.5, 2.5))
    assert start.feedback_lost.all()
    np.testing.assert_array_equal(first.feedback[:, 0], np.where(first.feedback_lost, 0, 1.5))
    expected = np.where(second.feedback_lost, first.feedback[:, 0], 2.5)
    np.testing.assert_array_equal(second.feedback[:, 0], expected)
    lost = [first.feedback_lost, second.feedback_lost, seen["T2", 1.5][0].feedback_lost]
    np.testing.assert_allclose(np.mean(lost, axis=1), 0.25, atol=0.05)
    np.testing.assert_allclose(np.corrcoef(lost), np.eye(3), atol=0.12)


@pytest.mark.parametrize("node", ["R1", "T1"])
def test_feedback_is_lost_if_either_end_misses_its_half_round(node):
    changes = {"trials": 2, "training.rounds": 2.5}
    changes |= {"events": [{"round": 2, "kind": "miss", "node": node}]}
    link = probe(changes, counting({}), reverse=[Feedback()])[1]["T1", 2.5][0]
    assert link.feedback_lost.all()
    assert (link.feedback == 1.3).all()


def test_a_covariance_within_the_limit_on_streams_goes_out_whole():
    beam = np.array([1, 1j, 0, 2]) / 3

    def decide(link, node):
        return Decision(covariance=np.tile(np.outer(beam, beam.conj()), (4, 1, 1)))

    result, _ = probe(PILOTS | {"topology.streams": 1}, decide, forward=[Pilots()])
    np.testing.assert_allclose(result.covariance("l1")[0], np.outer(beam, beam.conj()), atol=1e-12)


def told(feedback):
    return lambda link, node: Decision(beams=columns(link, 1), feedback=feedback)


FED = {"forward": [Pilots(), Feedback(2)]}


@pytest.mark.parametrize(
    ("changes", "decide", "declared", "message"),
    [
        (
            {"topology.streams": 2},
            lambda link, node: Decision(covariance=columns(link, 4)),
            {},
            r"'T1', round 0.5: .*'l1' has 4 streams, but `streams` allows 2. Keep to link.max_str",
        ),
        (
            {},
            lambda link, node: Decision(beams=columns(link, 3)),
            {"forward": [Pilots(columns=2)]},
            "has 3 streams, but its pilots have room for 2",
        ),
        ({}, one_beam, {"reverse": []}, "no reverse pilots go through any. Add Pilots"),
        ({}, told(np.zeros(4)), {}, "none is declared in this direction"),
        ({}, one_beam, FED, "lacks the feedback"),
        ({}, told(np.zeros((4, 3))), FED, r"shaped \(4 trials, 2\)"),
        ({}, told(np.zeros((4, 2), dtype=complex)), FED, "must be real"),
        ({}, told(np.full((4, 2), -np.inf)), FED, "NaN or infinity"),
        ({}, told("high"), FED, "must be an array of numbers"),
        ({"estimation.feedback_bits": 4}, one_beam, FED, "Give its Feedback a span"),
    ],
)
def test_a_decision_must_fit_the_declaration(changes, decide, declared, message):
    with pytest.raises(emulator.InputError, match=message):
        probe(PILOTS | changes, decide, **declared)


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: Pilots("beam"), "through must be 'beams' or 'precoder'"),
        (lambda: Pilots(columns=0), "a whole number from 1"),
        (lambda: Pilots(sequences="gold"), "'orthogonal' or 'random'"),
        (lambda: Feedback(1.5), "a whole number from 1"),
        (lambda: Feedback(bits=4), "span="),
        (lambda: Feedback(bits=4, span=(3, 1)), "lowest first"),
        (lambda: Signalling(forward=Pilots()), "must be a list"),
        (lambda: Signalling(reverse=[Pilots(), Pilots(raw=True)]), "second of a kind"),
    ],
)
def test_a_bad_declaration_names_its_fix(declare, message):
    with pytest.raises(ValueError, match=message):
        declare()


HINTS = {
    "first_beams": {"training.first_beams": "dft"},
    "topology.streams": {"topology.streams": 1},
    "pilot_reuse": {"estimation.pilot_reuse": True},
}


@pytest.mark.parametrize(
    ("protocol", "changes", "why", "least", "hints"),
    [
        (
            "wmmse",
            {"training.first_beams": "dft"},
            "each stream",
            12,
            ["topology.streams", "pilot_reuse"],
        ),
        ("wmmse", {"topology.streams": 1}, "The sounding", 12, ["first_beams", "pilot_reuse"]),
        (
            "direct-ls",
            {"topology.users": 1, "estimation.pilot_length": 6},
            "left over",
            8,
            ["topology.streams"],
        ),
        ("prd", {"objective.kind": "power"}, "each sending antenna", 12, ["pilot_reuse"]),
    ],
)
def test_too_few_pilots_get_hints_that_work(protocol, changes, why, least, hints):
    changes = PILOTS | SUM_RATE | {"estimation.pilot_length": 9} | changes
    with pytest.raises(emulator.InputError, match=f"estimation.pilot_length: .*{why}") as raised:
        emulator.run("ic3", changes, protocol=protocol)
    assert f"Use at least {least}." in str(raised.value)
    assert [hint for hint in HINTS if hint in str(raised.value)] == hints
    for fix in ({"estimation.pilot_length": least}, *(HINTS[hint] for hint in hints)):
        assert emulator.run("ic3", changes | fix, protocol=protocol).rate_bits.any()


@pytest.mark.parametrize(
    ("protocol", "key", "value"),
    [("direct-ls", "covariance", "structured"), ("min-leakage", "feedback_loss", 0.5)],
)
def test_a_key_that_the_protocol_never_reads_gets_a_warning(protocol, key, value):
    changes = PILOTS | SUM_RATE | {"topology.tx_max_power_db": 10, "topology.streams": 1}
    plain = emulator.run("mac4", changes, protocol=protocol)
    with pytest.warns(emulator.ScenarioWarning, match=f"estimation.{key} has no effect"):
        other = emulator.run("mac4", changes | {f"estimation.{key}": value}, protocol=protocol)
    np.testing.assert_array_equal(other.rate_bits, plain.rate_bits)


def test_the_manuals_plug_in_is_short_and_nearly_as_good_as_wmmse():
    path = ROOT / "examples" / "one_beam.py"
    assert len(path.read_text(encoding="utf-8").splitlines()) < 60
    changes = PILOTS | SUM_RATE | {"trials": 20, "training.rounds": 7.5, "topology.streams": 1}
    mine, wmmse = (
        emulator.run("ic3", changes, protocol=protocol).rate_bits[:, -1].mean()
        for protocol in (runpy.run_path(str(path))["OneBeam"], "wmmse")
    )
    assert mine > 0.95 * wmmse
