"""Subbands, against a separate program, block-diagonal channels and the flat result."""

import json

import numpy as np
import pytest
from scipy.linalg import block_diag

import emulator
from emulator import InputError, ScenarioWarning, toolkit
from tests.support import REFERENCE

ONE_LINK = {"topology": {"kind": "interference", "users": 1, "antennas": 1, "target_bits": 2.0}}
SMALL = {"trials": 4, "training.rounds": 3.5}
PILOTS = {"estimation.model": "pilot"}


class Plain(emulator.Protocol):
    """PRD, as it was written for flat channels."""

    name = "plain"

    def step(self, round, links):
        (link,) = links
        assert isinstance(link.channel_error, float) and self.node.subbands == 1
        modes = toolkit.polite_modes(link.channel, toolkit.whitener(link.interference))
        level = toolkit.level_for_rate(modes.gains, link.target_nats)
        level = level * toolkit.cap_factor([modes], [level], self.node.max_power)
        return [emulator.Decision(beams=modes.beams(level))]


def with_channels(name, channels, changes=None):
    return emulator.load_scenario(name, SMALL | (changes or {}), channels=channels)


def scalar(gains, changes=None):
    channel = np.sqrt(np.array(gains, complex)).reshape(1, -1, 1, 1)
    return emulator.load_scenario(ONE_LINK, changes, channels={("R1", "T1"): channel})


@pytest.mark.parametrize("arithmetic", ["numpy", "numba"])
def test_the_reference_case(arithmetic, monkeypatch):
    monkeypatch.setenv("BMAC_KERNELS", arithmetic)
    result = emulator.run(REFERENCE / "five_links_wideband.toml")
    expected = json.loads((REFERENCE / "five_links_wideband.json").read_text())
    for name in ("power", "rate_bits"):
        np.testing.assert_allclose(getattr(result, name), expected[name], rtol=1e-6)


@pytest.mark.parametrize("protocol", ["prd", "prd-plus", "iwf", "max-sinr"])
@pytest.mark.parametrize(
    "changes",
    [
        {"topology.max_power_db": 5.0},
        {"radio.speed_kmh": 5.0, "radio.calibration_error_db": 0.5, "training.schedule": "random"},
    ],
)
def test_a_flat_channel_repeated_gives_the_flat_result(protocol, changes):
    channels = emulator.load_scenario("ic3", SMALL).channels()
    flat, wide = (
        emulator.run(
            with_channels("ic3", channels, changes | {"band.subbands": n}), protocol=protocol
        )
        for n in (1, 3)
    )
    for name in ("power", "rate_bits", "net_rate_bits", "training_energy", "capped"):
        np.testing.assert_allclose(wide.dataset[name], flat.dataset[name], rtol=1e-7, err_msg=name)
    assert wide.covariance("l1").shape == (4, 3, 4, 4)
    np.testing.assert_allclose(wide.covariance("l1")[:, 2], flat.covariance("l1"), atol=1e-7)


def test_it_is_prd_on_block_diagonal_channels():
    changes = SMALL | {"band.subbands": 3, "topology.antennas": 2, "topology.target_bits": 2.0}
    wide = emulator.load_scenario(
        "ic3", changes | {"topology.max_power_db": None, "topology.max_power": 2.0}
    )
    blocks = {p: np.array([block_diag(*h) for h in a]) for p, a in wide.channels().items()}
    tripled = {"topology.antennas": 6, "topology.target_bits": 6.0, "topology.max_power": 6.0}
    whole, result = emulator.run(with_channels("ic3", blocks, tripled)), emulator.run(wide)
    assert result.dataset["capped"].any()
    np.testing.assert_allclose(3 * result.power, whole.power, rtol=1e-7)
    np.testing.assert_allclose(3 * result.rate_bits, whole.rate_bits, rtol=1e-7)


def test_one_water_level_and_null_subbands():
    # log₂(4ν) + log₂(ν) = 2 × 2 bits gives ν = 2, and depths 1.75 and 1.
    for gains in ([4, 1], [0, 4, 0, 1, 0]):
        result = emulator.run(scalar(gains))
        np.testing.assert_allclose(result.covariance("l1").ravel(), [1.75, 1])
        np.testing.assert_allclose(result.dataset["subband_rate_bits"].values.ravel(), [3, 1])
        assert result.power[0, -1, 0] == pytest.approx(1.375)
    assert "3 null subbands" in result.scenario.remarks[-1]


def test_a_group_shares_its_beams_and_each_subband_is_scored():
    result = emulator.run(scalar([0.25, 1, 4], {"band.group": 3}))
    np.testing.assert_allclose(result.covariance("l1").ravel(), 3)
    assert result.rate_bits[0, -1, 0] == pytest.approx(np.log2([1.75, 4, 13]).mean())


def test_a_flat_plug_in_runs_on_each_subband_apart():
    with pytest.warns(ScenarioWarning, match="each subband apart"):
        result = emulator.run(scalar([4, 1]), protocol=Plain)
    np.testing.assert_allclose(result.covariance("l1").ravel(), [0.75, 3])
    assert "equal share" in result.summary()["warnings"][-1]


def test_a_trial_does_not_depend_on_its_batch_and_sweeps_and_files_agree(tmp_path):
    changes = SMALL | PILOTS | {"band.subbands": 4, "band.profile": "tdl-d", "band.group": 2}
    changes |= {"radio.speed_kmh": 3.0, "training.blocks": 2, "training.start": "warm"}
    result = emulator.run("bc4", changes)
    np.testing.assert_allclose(emulator.run("bc4", changes | {"trials": 2}).power, result.power[:2])
    np.testing.assert_allclose(emulator.sweep("bc4", None, changes)["power"], result.power)
    for suffix in ("nc", "npz", "mat", "csv"):
        result.save(tmp_path / f"r.{suffix}")
    reopened = emulator.load_result(tmp_path / "r.nc")
    np.testing.assert_array_equal(reopened.covariance("l2"), result.covariance("l2"))


def test_narrow_subbands_take_longer_to_sound():
    def latency(subbands):
        changes = {"band.subbands": subbands, "band.bandwidth_mhz": 2.88, "training.rounds": 0.5}
        return emulator.run(ONE_LINK, changes).dataset["air_time_symbols"].item()

    # 96 subcarriers in all. The forward window opens at 16, and has two segments of 64 symbols.
    assert [latency(n) for n in (1, 2, 12)] == [16 + 4, 16 + 4, 16 + 16]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"band.subbands": 5000}, "band.subbands"),
        ({"band.subbands": 6, "band.group": 4}, "Use 2 or 3"),
        ({"band.delay_spread_ns": 30.0}, "Add profile"),
        ({"band.bandwidth_mhz": 5.0, "channel.bandwidth_mhz": 10.0}, "Keep the second"),
        ({"band.profile": "tdl-d", "channel.rician_k_db": 3.0}, "of its own"),
        ({"band.subbands": 4096, "topology.antennas": 128, "trials": 1}, "subbands"),
        ({"objective.kind": "sum-rate", "topology.max_power_db": None}, "tx_max_power_db = 20"),
        ({"links.l1.weight": -1.0}, "Use 0 for a link"),
        ({"objective.kind": "sum-rate", "training.protocol": "prd"}, "declines"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        emulator.run("ic3", changes)


@pytest.mark.parametrize("protocol", ["prd", "iwf", "max-sinr"])
def test_a_limit_on_streams_bounds_the_rank(protocol):
    result = emulator.run("ic3", SMALL | {"topology.streams": 1}, protocol=protocol)
    assert (np.linalg.matrix_rank(result.covariance("l1"), hermitian=True) == 1).all()


def spread_over_40_db(trials):
    channels = emulator.load_scenario("ic3", {"trials": trials}).channels()
    scale = np.logspace(-1, 1, trials)[:, None, None]
    return {pair: scale * h for pair, h in channels.items()}


def test_the_weakest_trials_of_a_file_do_as_well_as_alone():
    changes = PILOTS | {"topology.max_power_db": None, "training.margin": 1.1}
    changes |= {"training.rounds": 9.5, "trials": 20}
    channels = spread_over_40_db(200)
    among, alone = (
        emulator.run(with_channels("ic3", {p: h[:n] for p, h in channels.items()}, changes))
        for n in (200, 20)
    )
    np.testing.assert_allclose(among.power, alone.power)
    assert among.met()[:, -1].all(axis=-1).mean() >= 0.9
    declared = with_channels("ic3", channels, changes | {"channel.long_term_gains": "file"})
    assert not emulator.run(declared).met()[:, -1].all(axis=-1).any()


@pytest.mark.parametrize(
    ("protocol", "changes"),
    [
        (Plain, {}),
        ("prd-plus", {"estimation.channel": "lmmse"}),
        ("prd", {"estimation.pilot_reuse": True, "estimation.pilot_length": 9}),
    ],
)
def test_the_first_trial_of_a_file_is_the_same_as_a_file_of_it(protocol, changes):
    channels = spread_over_40_db(4)
    among, alone = (
        emulator.run(
            with_channels(
                "ic3", {p: h[:n] for p, h in channels.items()}, PILOTS | changes | {"trials": n}
            ),
            protocol=protocol,
        )
        for n in (4, 1)
    )
    for name in ("power", "training_energy", "channel_error"):
        np.testing.assert_allclose(among.dataset[name][:1], alone.dataset[name], rtol=1e-7)


def test_null_subbands_take_their_noise_with_them():
    nulled, bare = (
        emulator.run(scalar(gains).updated({"channel.bandwidth_mhz": megahertz}))
        for gains, megahertz in (([0, 4e-9, 1e-9, 0], 20.0), ([4e-9, 1e-9], 10.0))
    )
    np.testing.assert_allclose(nulled.power, bare.power)
    assert nulled.summary()["bandwidth_mhz"] == 10 and "3.0 dB" in nulled.scenario.remarks[-1]


def test_what_the_air_time_assumes_of_a_subband_is_said():
    def remark(changes):
        return scalar([4, 1]).updated(changes).remarks[-1]

    assert "assumes 48 subcarriers" in remark({})
    narrow = {"band.bandwidth_mhz": 0.03}
    assert "too short" in remark(narrow)
    assert "Air time" not in remark(narrow | {"tdd.subcarrier_spacing_khz": 15})
