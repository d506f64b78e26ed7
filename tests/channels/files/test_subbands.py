"""Channels over a band, from a file's axis and from Python."""

import numpy as np
import pytest

from channels.errors import InputError
from channels.files.arrays import checked_arrays
from channels.network import Link, Network, Node
from scenarios.schema.channel_file import ChannelFileKeys

NETWORK = Network({"T": Node(3), "R": Node(2)}, {"l": Link("T", "R", 1.0)}, {("R", "T"): 1.0})
BAND = np.arange(1.0, 121).reshape(5, 4, 2, 3)


def read(folder, values, **keys):
    np.save(folder / "h.npy", values)
    return ChannelFileKeys(file="h.npy", **keys).read(folder, NETWORK).arrays["R", "T"]


def test_a_subband_axis_follows_the_trial(tmp_path):
    axes = ["tx_antenna", "subband", "rx_antenna", "trial"]
    stored = BAND.transpose(3, 1, 2, 0)
    np.testing.assert_array_equal(read(tmp_path, stored, axes=axes), BAND)
    some = read(tmp_path, stored, axes=axes, select={"subband": [3, 1]})
    np.testing.assert_array_equal(some, BAND[:, [3, 1]])
    one = read(tmp_path, stored, axes=axes, select={"subband": 2})
    np.testing.assert_array_equal(one, BAND[:, 2])


def test_python_arrays_may_have_subbands():
    np.testing.assert_array_equal(checked_arrays({("R", "T"): BAND}, NETWORK)["R", "T"], BAND)
    assert checked_arrays({("R", "T"): BAND[:, :1]}, NETWORK)["R", "T"].shape == (5, 2, 3)
    spoilt = BAND.copy()
    spoilt[4, 3, 1, 2] = np.nan
    with pytest.raises(InputError, match="trial 4, subband 3, rx antenna 1, tx antenna 2"):
        checked_arrays({("R", "T"): spoilt}, NETWORK)
