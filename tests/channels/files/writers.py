"""Channel files written by other people's libraries, and scenarios that read them."""

import warnings

import numpy as np
import pytest
import scipy.io

import emulator

MATLAB = ("v5", "v7", "v73")
FORMATS = ("npz", "compressed", *MATLAB)
BLOCK = ["rx_antenna", "tx_antenna"]


def write(folder, kind, variables):
    """Save variables in one of `FORMATS`, or a single one as "npy", and return the path."""
    path = folder / f"{kind}.{'mat' if kind in MATLAB else 'npy' if kind == 'npy' else 'npz'}"
    if kind == "npy":
        np.save(path, *variables.values())
    elif kind == "v73":
        hdf5storage = pytest.importorskip("hdf5storage")
        with warnings.catch_warnings(action="ignore"):
            hdf5storage.savemat(
                str(path), variables, store_python_metadata=False, truncate_existing=True
            )
    elif kind in MATLAB:
        scipy.io.savemat(path, variables, do_compression=kind == "v7")
    else:
        (np.savez if kind == "npz" else np.savez_compressed)(path, **variables)
    return path


def cells(rows):
    """Return a two-dimensional cell array of these blocks."""
    array = np.empty((len(rows), len(rows[0])), object)
    for row, column in np.ndindex(array.shape):
        array[row, column] = np.atleast_2d(rows[row][column])
    return array


def noise(seed, *shape):
    """Return seeded complex numbers, all different."""
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


def tables(path, rx=(2,), tx=(2,), bits=1.0, **channel):
    """Return a scenario with link l<i> from T<i> to R<i>, and these antenna counts."""
    nodes = {f"R{i}": {"antennas": count} for i, count in enumerate(rx, start=1)}
    nodes |= {f"T{i}": {"antennas": count} for i, count in enumerate(tx, start=1)}
    links = {
        f"l{i}": {"tx": f"T{min(i, len(tx))}", "rx": f"R{min(i, len(rx))}", "target_bits": bits}
        for i in range(1, max(len(rx), len(tx)) + 1)
    }
    return {"nodes": nodes, "links": links, "channel": {"file": str(path), **channel}}


def read(path, *arguments, **keys):
    """Return the channels that the scenario of `tables` gets."""
    return emulator.load_scenario(tables(path, *arguments, **keys)).channels()


def assert_channels(found, expected):
    """Compare with expected[i][j], which goes from T<j+1> to R<i+1>, or is None for no pair."""
    wanted = {
        (f"R{i}", f"T{j}"): block.reshape(-1, *block.shape[-2:])
        for i, row in enumerate(expected, start=1)
        for j, block in enumerate(row, start=1)
        if block is not None
    }
    assert found.keys() == wanted.keys()
    for pair, block in wanted.items():
        np.testing.assert_array_equal(found[pair], block.astype(complex), strict=True)
