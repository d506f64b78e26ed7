"""Our own protocols pass the checks, and each check fails a protocol that has its fault."""

import json

import numpy as np
import pytest

import emulator
from emulator import Decision, Protocol
from emulator.conformance import checks
from nodes.protocols import PROTOCOLS
from tests.support import ROOT, bmac


@pytest.mark.slow
@pytest.mark.parametrize("protocol", PROTOCOLS, ids=lambda protocol: protocol.name)
def test_the_built_in_protocols_pass(protocol):
    assert [each for each in emulator.check_protocol(protocol) if each.status != "pass"] == []


class Sound(Protocol):
    """Sends one fixed beam. A subclass spoils its `power`."""

    name = "sound"
    objectives = ("power",)

    def power(self, link):
        return 0.05

    def step(self, round, links):
        beam = np.eye(self.node.antennas, 1) * np.ones((len(links[0].sent), 1, 1))
        return [
            Decision(beams=beam * np.sqrt(np.reshape(self.power(k), (-1, 1, 1)))) for k in links
        ]


def strength(link):
    """Return something below 1 that follows the channel, shaped (trial,)."""
    return 1 / (1 + np.abs(link.channel).sum(axis=(1, 2)))


def spoiled(power, start=lambda self: None):
    def init(self, node):
        Protocol.__init__(self, node)
        start(self)

    return type("Spoiled", (Sound,), {"name": "spoiled", "power": power, "__init__": init})


def whispering():
    told = {}

    def power(self, link):
        if not self.node.is_transmitter:
            told[link.name] = strength(link)
        return 0.05 * (told.pop(link.name) if link.sent.any() and self.node.is_transmitter else 1)

    return spoiled(power)


def numbered():
    made = []

    def start(self):
        self.place = len(made)
        made.append(self)

    def power(self, link):
        made.clear()
        return 0.01 * (1 + self.place)

    return spoiled(power, start)


def caching():
    kept = {}
    return spoiled(
        lambda self, link: kept.setdefault(self.node.antennas, 0.05 / self.node.antennas)
    )


FAULTS = {
    "runs": lambda: spoiled(lambda self, link: {}["missing"]),
    "caps": lambda: spoiled(lambda self, link: self.node.max_power),
    "zero channels": lambda: spoiled(lambda self, link: 0.05 * (s := 1 - strength(link)) / s),
    "ragged networks": lambda: spoiled(lambda self, link: 0.05 + 0 * link.channel[:, 1, 1].real),
    "repeatable": lambda: spoiled(lambda self, link: np.random.default_rng().uniform(0, 0.05)),
    "independent of the batch": lambda: spoiled(lambda self, link: 0.05 * strength(link).mean()),
    "independent of node order": numbered,
    "no shared state": whispering,
}
ALSO = {
    "runs": ["caps"],
    "repeatable": ["no shared state"],
    "independent of node order": ["no shared state"],
}


@pytest.fixture
def exact_csi_only(monkeypatch):
    monkeypatch.setattr(checks, "MODELS", {"exact": "exact CSI"})


@pytest.mark.parametrize("check", FAULTS)
@pytest.mark.usefixtures("exact_csi_only")
def test_each_check_finds_its_fault(check):
    failed = [
        each.check for each in emulator.check_protocol(FAULTS[check]()) if each.status == "fail"
    ]
    assert failed == [check, *ALSO.get(check, [])]


@pytest.mark.usefixtures("exact_csi_only")
def test_a_shared_cache_of_constants_is_no_fault():
    assert {each.status for each in emulator.check_protocol(caching())} == {"pass"}


@pytest.mark.parametrize(
    ("check", "power"),
    [
        ("uncapped receivers", lambda self, link: self.node.max_power / 2),
        ("events and schedules", lambda self, link: 0.01 / link.target_nats),
    ],
)
@pytest.mark.usefixtures("exact_csi_only")
def test_a_feature_that_it_lacks_is_a_limit(check, power):
    verdicts = emulator.check_protocol(spoiled(power))
    assert [each[:2] for each in verdicts if each.status != "pass"] == [(check, "limit")]


def test_a_fault_that_shows_only_with_pilots_is_found():
    rule = spoiled(lambda self, link: 0.05 if self.node.snapshots is None else np.nan)
    assert "with pilots" in emulator.check_protocol(rule)[0].detail


@pytest.mark.usefixtures("exact_csi_only")
def test_a_plug_in_of_the_first_release_passes_with_a_limit_on_streams(capsys):
    status, printed, _ = bmac(capsys, "check-protocol", ROOT / "examples/my_protocol.py", "--json")
    assert status == 0
    others = [each for each in json.loads(printed)["damped"] if each["status"] != "pass"]
    assert [(each["check"], each["status"]) for each in others] == [("a limit on streams", "limit")]


def test_a_failure_names_the_line_and_sets_the_exit_status(capsys, tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(
        "from emulator import Protocol\nclass Mine(Protocol):\n    name = 'mine'\n"
        "    def step(self, round, links):\n        return self.missing\n"
    )
    status, printed, _ = bmac(capsys, "check-protocol", path)
    assert status == 1
    assert "mine.py, line 5" in printed
    assert "skipped" in printed


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "Give the path of a Python file"),
        (
            "import emulator\nclass E(emulator.ChannelEstimator):\n name='e'\n estimate=id",
            "only est",
        ),
        ("import emulator\nemulator.Feedback(bits=3)", "span=(0, 40) (mine.py, line 2"),
        (
            "import emulator\nclass P(emulator.Protocol):\n name='p'\n step=id\n signalling=[]",
            "no Sig",
        ),
        (
            "import emulator\nclass P(emulator.Protocol):\n name='p'\n step=id\n objectives=()",
            "declines every",
        ),
    ],
)
def test_bad_input_is_refused(text, message, capsys, tmp_path):
    if text:
        (tmp_path / "mine.py").write_text(text)
    status, _, errors = bmac(capsys, "check-protocol", tmp_path / "mine.py")
    assert status == 2
    assert message in errors
