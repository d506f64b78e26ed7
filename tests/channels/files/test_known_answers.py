"""Small channels whose optimum is known, from every format, through `run` and `solve`."""

import numpy as np
import pytest

import emulator
from tests.channels.files.writers import BLOCK, FORMATS, MATLAB, cells, tables, write


def answers(scenario):
    """Yield (powers, rates, result) from the emulator and from the solver."""
    loaded = emulator.load_scenario(scenario, {"training.rounds": 19.5})
    result, solution = emulator.run(loaded), emulator.solve(loaded)
    assert solution.status.tolist() == ["converged"]
    yield result.power[0, -1], result.rate_bits[0, -1], result
    yield solution.power[0], solution.rate_bits[0], solution


def assert_one_link(folder, kind, channel, bits, covariance, **keys):
    path = write(folder, kind, {"H_R1_T1": channel})
    if kind == "npy":
        keys["axes"] = BLOCK
    for _, rates, result in answers(tables(path, channel.shape[:1], (2,), bits, **keys)):
        np.testing.assert_allclose(result.covariance("l1")[0], covariance, atol=1e-6)
        np.testing.assert_allclose(rates, bits, rtol=1e-6)


@pytest.mark.parametrize("kind", [*FORMATS, "npy"])
def test_no_format_transposes_a_matrix(tmp_path, kind):
    assert_one_link(tmp_path, kind, np.array([[0.0, 2.0], [0.0, 0.0]]), 2.0, np.diag([0, 0.75]))


@pytest.mark.parametrize("kind", [*FORMATS, "npy"])
def test_no_format_conjugates_a_matrix(tmp_path, kind):
    assert_one_link(tmp_path, kind, np.array([[1, 1j]]), 1.0, [[0.25, 0.25j], [-0.25j, 0.25]])


def test_conjugate_undoes_a_conjugated_file(tmp_path):
    covariance = [[0.25, 0.25j], [-0.25j, 0.25]]
    assert_one_link(tmp_path, "v7", np.array([[1, -1j]]), 1.0, covariance, conjugate=True)


@pytest.mark.parametrize("kind", ["npz", "v7", "v73"])
@pytest.mark.parametrize("dtype", [np.complex64, np.float32])
def test_single_precision_at_physical_scale(tmp_path, kind, dtype):
    channel = (1e-7 * np.diag([2, 1])).astype(dtype)
    assert_one_link(tmp_path, kind, channel, 4.0, np.diag([1.75, 1]), noise_power=1e-14)


@pytest.mark.parametrize("kind", MATLAB)
@pytest.mark.parametrize("order", [["rx", "tx"], ["tx", "rx"]])
@pytest.mark.parametrize("step", [1, -1])
def test_two_scalar_links_from_cells(tmp_path, kind, order, step):
    gains = cells([[1.0, 0.5], [0.25, 1.0]])
    path = write(tmp_path, kind, {"H": gains if order[0] == "rx" else gains.T})
    scenario = tables(path, (1, 1), (1, 1), variable="H", axes=order + BLOCK)
    scenario["links"] = dict(list(scenario["links"].items())[::step])
    for powers, rates, _ in answers(scenario):
        np.testing.assert_allclose(powers, [1.269841, 1.079365][::step], rtol=1e-6)
        np.testing.assert_allclose(rates, 1, rtol=1e-6)
