"""Channel files that their authors published."""

import numpy as np
import pytest
import scipy.io

import emulator
from tests.channels.files.writers import BLOCK, assert_channels, tables
from tests.support import sample_data


def broadcast(path):
    scenario = tables(path, (2,) * 4, (8,), variable="H", axes=["rx", "tx", *BLOCK])
    scenario["nodes"]["T1"]["order"] = ["l4", "l3", "l2", "l1"]
    for bits, link in enumerate(scenario["links"].values(), start=2):
        link["target_bits"] = bits
    return scenario


def multicell(path):
    scenario = tables(path, (1,) * 4, (8, 8), 3.0, variable="channel", axes=[*BLOCK, "rx", "tx"])
    scenario["links"]["l2"]["tx"] = "T1"
    return scenario


@pytest.mark.parametrize(
    ("stem", "scenario", "convex_optimum"),
    [("bc_cell4x1", broadcast, 2.639287), ("multicell_miso_4d", multicell, 1.976806)],
)
@pytest.mark.slow
def test_both_copies_reach_the_convex_optimum(stem, scenario, convex_optimum):
    original, copy = (
        emulator.load_scenario(scenario(sample_data() / f"{stem}{ending}.mat"))
        for ending in ("", "_v73")
    )
    results = [emulator.run(each, {"training.rounds": 199.5}) for each in (original, copy)]
    np.testing.assert_array_equal(results[0].power, results[1].power)
    np.testing.assert_array_equal(results[0].rate_bits, results[1].rate_bits)
    assert results[0].power[0, -1].sum() == pytest.approx(convex_optimum, rel=1e-4)
    assert emulator.solve(copy).power.sum() == pytest.approx(convex_optimum, rel=1e-4)


@pytest.mark.parametrize(("size", "antennas"), [(0, 16), (1, 32), (2, 64)])
def test_cells_that_are_alternative_array_sizes(size, antennas):
    path = sample_data() / "mmwave_cell1x3_noise_normalised.mat"
    keys = {"axes": ["tx", "size", "tx_antenna", "rx"], "select": {"size": size}}
    scenario = emulator.load_scenario(
        tables(path, (1,) * 4, (antennas,), 2.0, variable="H_total", conjugate=True, **keys)
    )
    stored = scipy.io.loadmat(path)["H_total"][0, size]
    assert_channels(scenario.channels(), [[row[None]] for row in stored.conj().T])
    assert emulator.run(scenario).met()[0, -1].all()
