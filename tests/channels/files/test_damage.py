"""Any damaged channel file gives finite numbers or our own error."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import emulator
from channels.files.formats.hdf5 import process
from channels.files.formats.opening import ChannelFile
from emulator import InputError
from emulator.cli.tables.inspect import findings
from tests.channels.files.damage import damaged, seeded
from tests.channels.files.writers import BLOCK, MATLAB, cells, noise, read, tables, write

BLOCKS = noise(0, 2, 2, 2, 2)
NODES, KEYS = ((2, 2), (2, 2)), {"variable": "H", "axes": ["rx", "tx", *BLOCK]}


def sample(folder, kind):
    if kind not in MATLAB:
        return write(folder, kind, {"H": BLOCKS})
    return write(folder, kind, {"about": {"by": "me", "snr": 3.0}, "H": cells(BLOCKS)})


@pytest.mark.parametrize("kind", ["npy", "npz", "compressed", "v5", "v7", "v73"])
@pytest.mark.slow
def test_random_damage(tmp_path, kind):
    path = sample(tmp_path, kind)
    whole = path.read_bytes()

    @seeded(10 if kind == "v73" else 100)
    @given(damaged(whole))
    def check(data):
        path.write_bytes(data)
        with suppress(InputError):
            findings(path, None, None)
        with suppress(InputError):
            scenario = emulator.load_scenario(tables(path, *NODES, **KEYS))
            if kind in ("npz", "compressed", "v7"):
                # These formats carry a checksum, so no changed value may get through.
                np.testing.assert_array_equal(scenario.channels()["R1", "T2"][0], BLOCKS[0, 1])
            result = emulator.run(scenario, {"training.rounds": 1.5})
            assert np.isfinite(result.power).all()
            assert np.isfinite(result.rate_bits).all()

    check()


@pytest.mark.parametrize("kind", ["npy", "npz", "compressed", "v5", "v7", "v73"])
def test_a_cut_off_file_is_never_read(tmp_path, kind):
    path = sample(tmp_path, kind)
    whole = path.read_bytes()

    @seeded(4 if kind == "v73" else 40)
    @given(st.integers(1, len(whole)))
    def check(missing):
        path.write_bytes(whole[:-missing])
        with pytest.raises(InputError):
            read(path, *NODES, **KEYS)

    check()


def test_the_death_of_the_hdf5_reader_is_an_error(tmp_path):
    with ChannelFile(sample(tmp_path, "v73")) as file:
        described = file.describe(["H"])
        child = file._process._child
        child.terminate()
        child.wait()
        with pytest.raises(InputError, match="damaged: the HDF5 library crashed"):
            file.load({"H": described["H"]})


def test_a_stuck_hdf5_reader_is_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr(process, "PATIENCE_SECONDS", 1e-5)
    monkeypatch.setattr(process, "SLOWEST_BYTES_PER_SECOND", np.inf)
    path = write(tmp_path, "v73", {"H": cells([[1.0] * 20] * 20)})
    with pytest.raises(InputError, match="got stuck"):
        read(path, *NODES, **KEYS)


def test_the_hdf5_reader_ends_with_the_file(tmp_path):
    with ChannelFile(sample(tmp_path, "v73")) as file:
        file.describe()
        child = file._process._child
    assert child.poll() is not None
