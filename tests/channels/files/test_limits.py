"""A file that is, or claims to be, too large is refused before its memory is taken."""

import io
import struct
import subprocess
import sys
import tracemalloc
import zipfile

import h5py
import numpy as np
import pytest
import tomli_w
from numpy.lib import format as npy

from channels import limits
from emulator import InputError
from tests.channels.files.writers import BLOCK, cells, read, tables, write

KEYS = {"variable": "H", "axes": ["trial", *BLOCK]}
HUGE = 2_000_000_000


def archive(folder, trials):
    header = io.BytesIO()
    fields = {"descr": "<c16", "fortran_order": False, "shape": (trials, 2, 2)}
    npy.write_array_header_1_0(header, fields)
    with zipfile.ZipFile(folder / "h.npz", "w") as file:
        file.writestr("H.npy", header.getvalue())
    return folder / "h.npz"


def matlab(folder, trials, in_cell=False):
    block = np.ones((7, 2, 2))
    path = write(folder, "v5", {"H": cells([[block]]) if in_cell else block})
    shapes = (struct.pack("=3i", length, 2, 2) for length in (7, trials))
    path.write_bytes(path.read_bytes().replace(*shapes))
    return path


def matlab_cell(folder, trials):
    return matlab(folder, trials, in_cell=True)


def hdf5(folder, trials):
    path = write(folder, "v73", {"x": np.ones((1, 1))})
    with h5py.File(path, "a") as file:
        array = file.create_dataset("H", (2, 2, trials), "f8", chunks=(2, 2, 64))
        array.attrs["MATLAB_class"] = np.bytes_("double")
    return path


def assert_refused_in_little_memory(path, words):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=words):
            read(path, **KEYS)
        assert tracemalloc.get_traced_memory()[1] < 32 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("claim", [archive, matlab, matlab_cell, hdf5])
def test_a_claim_past_the_limit(tmp_path, claim):
    assert_refused_in_little_memory(claim(tmp_path, HUGE), "H .* larger than the limit of 2 GiB")


@pytest.mark.parametrize("claim", [archive, matlab, hdf5])
def test_a_false_claim_within_the_limit(tmp_path, claim):
    assert_refused_in_little_memory(claim(tmp_path, 30_000_000), "cut off or damaged")


def test_a_file_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "CHANNEL_BYTES", 1000)
    with pytest.raises(InputError, match="the file is larger than the limit"):
        read(write(tmp_path, "npz", {"H": np.ones((100, 2, 2))}), **KEYS)


def test_a_huge_variable_that_is_not_used_does_no_harm(tmp_path):
    path = archive(tmp_path, HUGE)
    with zipfile.ZipFile(path, "a") as file, file.open("H_R1_T1.npy", "w") as member:
        np.save(member, np.eye(2))
    np.testing.assert_array_equal(read(path)["R1", "T1"], [np.eye(2)])


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on address space is Linux's")
def test_the_command_refuses_under_a_memory_cap(tmp_path):
    (tmp_path / "s.toml").write_text(tomli_w.dumps(tables(archive(tmp_path, 2**26), **KEYS)))
    program = (
        "import os, resource; os.environ['OPENBLAS_NUM_THREADS'] = '1'; "
        "resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30)); "
        "from emulator.cli import main; main()"
    )
    command = [sys.executable, "-c", program, "run", tmp_path / "s.toml"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2
    assert "larger than the limit" in done.stderr
    assert "Traceback" not in done.stderr
