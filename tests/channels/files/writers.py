"""Channel files written by other people's libraries, and scenarios that read them."""

import warnings

import h5py
import numpy as np
import pytest
import scipy.io

import emulator

MATLAB = ("v5", "v7", "v73")
FORMATS = ("npz", "compressed", *MATLAB)
BLOCK = ["rx_antenna", "tx_antenna"]


def write_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


def write_netcdf(path, variables, engine="h5netcdf"):
    import xarray

    named = {n: ([f"{n}_{k}" for k in range(np.ndim(v))], v) for n, v in variables.items()}
    xarray.Dataset(named).to_netcdf(path, engine=engine)


def write_octave(path, variables):
    """Lay variables out as Octave 7 does with `save -hdf5`."""

    def add(parent, name, value):
        group = parent.create_group(name)
        group.attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
        if isinstance(value, dict):
            kind, inner = "scalar struct", group.create_group("value")
            for field, its in value.items():
                add(inner, field, its)
        elif (value := np.atleast_2d(value)).dtype == object:
            kind, inner = "cell", group.create_group("value")
            inner["dims"] = value.shape[::-1]
            for number, its in enumerate(value.ravel("F")):
                add(inner, f"_{number:0{len(str(value.size))}}", its)
        elif not value.size:
            kind, group["value"], group.attrs["OCTAVE_EMPTY_MATRIX"] = "matrix", value.shape, 1
        elif np.iscomplexobj(value):
            parts = np.ascontiguousarray(value.T).view([("real", "f8"), ("imag", "f8")])
            kind, group["value"] = "complex matrix", parts
        else:
            kind, group["value"] = "matrix", value.T
        group["type"] = np.bytes_(kind)

    with h5py.File(path, "w") as file:
        for name, value in variables.items():
            add(file, name, value)


OTHERS = {
    "hdf5": write_hdf5,
    "netcdf4": write_netcdf,
    "netcdf3": lambda path, variables: write_netcdf(path, variables, "scipy"),
    "octave": write_octave,
    "text": lambda path, variables: np.savetxt(path, *variables.values()),
}


def write(folder, kind, variables):
    """Save variables in one of `FORMATS` or `OTHERS`, or one as "npy", and return the path."""
    path = folder / f"{kind}.{'mat' if kind in MATLAB else 'npy' if kind == 'npy' else 'npz'}"
    if kind in OTHERS:
        path = path.with_suffix(".data")
        OTHERS[kind](path, variables)
    elif kind == "npy":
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


def powers(path, *arguments, **keys):
    """Return each link's power in the first trial, once training has settled."""
    return emulator.run(tables(path, *arguments, **keys), {"training.rounds": 8.5}).power[0, -1]


def doubts(path, *arguments, **keys):
    """Return the warnings that the scenario of `tables` gets, as one text."""
    return " ".join(emulator.load_scenario(tables(path, *arguments, **keys)).warnings)


def row_of(*items):
    """Return a 1×n cell array of anything, structs included."""
    array = np.empty((1, len(items)), object)
    for number, item in enumerate(items):
        array[0, number] = item
    return array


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
