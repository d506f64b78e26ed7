"""Files that MATLAB itself wrote, on both byte orders. SciPy ships them with its tests."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io

from channels.files.formats.opening import ChannelFile
from emulator import InputError

FOLDER = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="SciPy came without its test files")


def everything(path):
    with ChannelFile(path) as file:
        return file.load(file.describe(None))


def test_every_class_opens_and_every_number_agrees_with_scipy():
    compared = 0
    for path in [*FOLDER.glob("test*_[5-8]*.mat"), FOLDER / "some_functions.mat"]:
        if "hdf5" in path.name:
            continue
        expected = scipy.io.loadmat(path)
        for name, variable in everything(path).items():
            if name in expected and (variable.numeric or variable.blocks):
                theirs = expected[name].ravel("F") if variable.blocks else [expected[name]]
                for ours, array in zip(variable.blocks or [variable], theirs, strict=True):
                    if ours.numeric and ours.count:
                        np.testing.assert_array_equal(ours.values, array)
                        compared += 1
    assert compared > 40


def test_v73():
    values = everything(FOLDER / "testhdf5_7.4_GLNX86.mat")["testdouble"].values
    np.testing.assert_allclose(values, [np.arange(9) * np.pi / 4])


@pytest.mark.parametrize("stem", ["corrupted_zlib_checksum", "corrupted_zlib_data", "malformed1"])
def test_damage(stem):
    with pytest.raises(InputError, match="cut off or damaged"):
        everything(FOLDER / f"{stem}.mat")
