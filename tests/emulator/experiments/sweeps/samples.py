"""Small sweeps, and ways to compare them."""

import tomli_w
import xarray as xr

CHUNK = 8
SMALL = {
    "seed": 7,
    "trials": 20,
    "topology": {"kind": "interference", "users": 2, "antennas": 2, "target_bits": 2.0},
    "training": {"rounds": 1.5},
    "sweep": {"training.margin": [1.0, 1.2]},
}
SCALAR = {
    "seed": 3,
    "topology": {"kind": "interference", "users": 1, "antennas": 1, "target_bits": 1.0},
    "nodes": {"T1": {"max_power": 10.0}},
    "training": {"rounds": 0.5, "tolerance": 0.0},
}
"""One Rayleigh link that needs power 1/|h|², so that its outage is 1 - exp(-1/cap)."""


def written(folder, tables=SMALL):
    path = folder / "small.toml"
    path.write_text(tomli_w.dumps(tables))
    return path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def chunk_files(folder):
    return sorted(folder.glob("chunks/*/[0-9]*.npz"))


def stamps(folder):
    """Return what changes when a chunk is written again, even with the same numbers."""
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in chunk_files(folder)}


def assert_same_numbers(found, expected):
    xr.testing.assert_equal(found.compute(), expected.compute())
