"""What the engine lets a user's protocol do, and what it says when it refuses."""

import numpy as np
import pytest

import emulator
from emulator import Decision, InputError, Protocol, toolkit
from nodes.protocols.prd import PoliteWaterFilling
from tests.support import pairs

FEW = {"trials": 3, "training.rounds": 3.5}


def misbehaving(act, node="T2", when=1.5):
    """Return PRD, except that one node calls `act(protocol, link)` in one round."""

    class Odd(PoliteWaterFilling):
        name = "odd"

        def step(self, round, links):
            if (self.node.name, round) == (node, when):
                return act(self, links[0])
            return super().step(round, links)

    return Odd


def diagonal(*values):
    return lambda _, link: [Decision(covariance=np.tile(np.diag(values), (3, 1, 1)))]


@pytest.mark.parametrize(("node", "when"), [("T2", 1.5), ("R3", 2)])
@pytest.mark.parametrize(
    ("act", "words"),
    [
        (diagonal(1, 1, 1, -0.01), "not positive semidefinite"),
        (diagonal(1, 1, 1, 1j), "not Hermitian"),
        (diagonal(25, 25, 25, 25.001), "breaks its cap of 100"),
        (diagonal(1, 1, 1, np.nan), "NaN"),
        (diagonal(1, 1), "must be shaped"),
        (lambda _, link: None, "must return a list"),
        (lambda _, link: [Decision()], "either a covariance or beams"),
        (lambda _, link: [Decision(beams="wide")], "array of numbers"),
        (lambda _, link: [Decision(beams=[[1], [1, 2]])], "array of numbers"),
    ],
)
def test_a_bad_decision_is_refused_with_its_node_and_round(act, words, node, when):
    with pytest.raises(InputError, match=f"'odd'. Node '{node}', round {when}: .*{words}"):
        emulator.run("ic3", FEW, protocol=misbehaving(act, node, when))


def test_a_singular_covariance_exactly_at_the_cap_is_sent():
    result = emulator.run("ic3", FEW, protocol=misbehaving(diagonal(60, 40, 0, 0)))
    np.testing.assert_allclose(result.power[:, 1, 1], 100)


def test_an_exception_names_the_node_the_round_and_the_users_line():
    def act(_, link):
        return toolkit.whitener(-link.interference)

    with pytest.raises(InputError) as caught:
        emulator.run("ic3", FEW, protocol=misbehaving(act))
    message = str(caught.value)
    assert "Node 'T2', round 1.5: step() raised LinAlgError" in message
    assert f"test_rules.py, line {act.__code__.co_firstlineno + 1}: return toolkit" in message
    assert isinstance(caught.value.__cause__, np.linalg.LinAlgError)


def test_an_exception_in_a_constructor_or_an_estimator_is_explained_too():
    class Unborn(PoliteWaterFilling):
        name = "unborn"

        def __init__(self):
            pass

    class Blind(emulator.ChannelEstimator):
        name = "blind"

        def estimate(self, samples):
            return samples.truth

    with pytest.raises(InputError, match=r"round 0: __init__\(\) raised TypeError"):
        emulator.run("ic3", FEW, protocol=Unborn)
    changes = FEW | {"estimation.model": "pilot", "estimation.channel": "blind"}
    with pytest.raises(InputError, match=r"estimate\(\) raised AttributeError.*samples.truth"):
        emulator.run(emulator.load_scenario("ic3", changes, plugins=[Blind]))


@pytest.mark.parametrize("field", ["channel", "interference", "streams", "sent"])
def test_a_protocol_cannot_write_into_what_it_is_shown(field):
    with pytest.raises(InputError, match="read-only"):
        emulator.run("ic3", FEW, protocol=misbehaving(lambda _, k: getattr(k, field).fill(0)))


def test_a_held_decision_survives_the_protocols_reuse_of_its_array():
    class Counting(Protocol):
        name = "counting"
        beams = None

        def step(self, round, links):
            assert self.node.update_share == 0.5
            if self.beams is None:
                self.beams = np.zeros((1, 1, 1), dtype=complex)
            self.beams += 1
            return [Decision(beams=self.beams)]

    changes = {"training.schedule": "round-robin", "training.rounds": 3.5}
    result = emulator.run(pairs([[1, None], [None, 1]], [1, 1], changes), protocol=Counting)
    np.testing.assert_allclose(result.power[0].T, [[1, 1, 9, 9], [1, 4, 4, 16]])


def test_the_view_predicts_the_rate_of_what_was_sent_over_a_complex_channel():
    predicted = []

    class Watching(PoliteWaterFilling):
        name = "watching"

        def step(self, round, links):
            if self.node.name == "T1" and round > 1:
                white = np.tile(np.eye(4, dtype=complex), (3, 1, 1))
                predicted.append(
                    toolkit.mutual_information(links[0].channel @ links[0].sent, white)
                )
            return super().step(round, links)

    result = emulator.run("ic3", FEW, protocol=Watching)
    np.testing.assert_allclose(np.transpose(predicted) / np.log(2), result.rate_bits[:, :-1, 0])
