"""What SIC would lose if it could not cancel a link in outage."""

import numpy as np
import pytest

import emulator
from tests.support import bmac

NOISY = {"trials": 30, "training.rounds": 3.5, "estimation.model": "pilot"}
WORDS = "cancel a link that is in outage"


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [2, 0, 3, 1]])
def test_a_failure_loses_the_links_decoded_after_it(order):
    result = emulator.run("mac4", NOISY | {"nodes.R.order": [f"l{n + 1}" for n in order]})
    met = result.met()[:, -1, order]
    decoded, metrics = np.logical_and.accumulate(met, axis=-1), result.summary()["metrics"]
    assert 0 < decoded.mean() < met.mean()
    assert metrics["sic_link_outage"] == pytest.approx(met.mean() - decoded.mean())
    kept = 1 - metrics["mean_sic_loss_bits"] / metrics["mean_net_rate_bits"]
    assert kept == pytest.approx(decoded.sum() / met.sum())


def test_a_link_that_is_not_heard_harms_nobody():
    channels = emulator.load_scenario("mac4", {"trials": 3}).channels()
    channels["R", "T1"] *= 0
    result = emulator.run(emulator.load_scenario("mac4", {"trials": 3}, channels=channels))
    assert not result.met()[:, -1, 0].any() and not result.dataset["sic_outage"].any()


@pytest.mark.parametrize(
    "command",
    [["run"], ["compare", "--protocols", "prd,iwf"], ["sweep", "--set", "sweep.seed=1,2"]],
)
def test_the_summaries_say_it(command, capsys, tmp_path):
    keys = [word for key, value in NOISY.items() for word in ("--set", f"{key}={value}")]
    keys += ["--out", tmp_path / "sweep"] * (command[0] == "sweep")
    assert WORDS in " ".join(bmac(capsys, *command, "mac4", *keys)[1].split())


def test_nothing_is_said_if_nothing_is_lost(capsys):
    assert WORDS not in " ".join(bmac(capsys, "run", "mac4", "--set", "trials=3")[1].split())
    assert "sic_outage" not in emulator.run("bc4", NOISY).dataset
