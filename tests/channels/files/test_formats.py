"""HDF5, NetCDF, Octave's files and text: true names, true numbers, and our promises."""

import gzip
import shutil
import struct
import subprocess
from contextlib import suppress

import h5py
import numpy as np
import pytest
import scipy.io
import xarray
from hypothesis import given

from channels.files.formats.hdf5 import process
from channels.files.formats.opening import ChannelFile
from emulator import InputError
from tests.channels.files.damage import damaged, seeded
from tests.channels.files.writers import BLOCK, doubts, noise, powers, read, row_of, write

H = np.array([[1 + 2j, 1 - 2j]])
ONE = ([1], [2])


@pytest.fixture(scope="module")
def opened():
    """Return a function that gives a file's format and tree, through one process for HDF5."""
    shared = process.Hdf5Process()

    def everything(path, values=True):
        file = ChannelFile(path, process=shared)
        try:
            tree = file.describe(None)
            return file.format, file.load(tree) if values else tree
        except InputError as error:
            if "crashed" in str(error):
                shared.close()
            raise

    yield everything
    shared.close()


def records(real, imaginary, dtype="f8"):
    array = np.empty(H.shape, sorted([(real, dtype), (imaginary, dtype)]))
    array[real], array[imaginary] = H.real, H.imag
    return array


def test_a_path_in_plain_hdf5(tmp_path):
    path = write(tmp_path, "hdf5", {"run/H": H})
    assert powers(path, *ONE, variable="/run/H", axes=BLOCK) == pytest.approx([0.1])


@pytest.mark.parametrize("kind", ["hdf5", "npz"])
def test_two_fields_are_joined_by_their_names_alone(tmp_path, opened, kind):
    names = [("real", "imag"), ("r", "i"), ("Re", "Im"), ("I", "Q"), ("h_re", "h_im")]
    arrays = {f"H{n}": records(*pair) for n, pair in enumerate(names)}
    arrays["whole"] = records("r", "i", "i2")
    tree = opened(write(tmp_path, kind, arrays | {"other": records("a", "b")}))[1]
    for name in arrays:
        np.testing.assert_array_equal(tree[name].values, H)
    assert "other" not in tree
    np.testing.assert_array_equal(tree["other.b"].values, H.imag)


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("hdf5", "HDF5"),
        ("netcdf4", "NetCDF-4"),
        ("netcdf3", "NetCDF classic"),
        ("octave", "Octave HDF5"),
        ("v73", "MATLAB v7.3"),
        ("text", "CSV or text"),
    ],
)
def test_true_names_and_no_transposing(tmp_path, opened, kind, name):
    stored = noise(0, 3, 3).real
    found, tree = opened(write(tmp_path, kind, {"H": stored}))
    assert found == name
    np.testing.assert_array_equal([its.values for its in tree.values()], [stored])


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_netcdf_packing_gaps_and_names(tmp_path, opened, engine):
    values = [[0.5, -1.25], [np.nan, 2.0]]
    packed = {"dtype": "i2", "scale_factor": 0.25, "add_offset": 1.0, "_FillValue": -99}
    dataset = xarray.Dataset({"H": (["time", "antenna"], values)})
    dataset.to_netcdf(
        tmp_path / "h", engine=engine, encoding={"H": packed}, unlimited_dims=["time"]
    )
    stored = opened(tmp_path / "h")[1]["H"]
    np.testing.assert_array_equal(stored.values, values)
    assert stored.dims == ("time", "antenna")


def test_axes_named_against_the_files_own_names(tmp_path):
    xarray.Dataset({"H": (BLOCK[::-1], np.eye(2))}).to_netcdf(tmp_path / "h", engine="scipy")
    assert "another order" in doubts(tmp_path / "h", variable="H", axes=BLOCK)
    assert not doubts(tmp_path / "h", variable="H", axes=BLOCK[::-1])


@pytest.mark.parametrize("kind", ["hdf5", "octave"])
def test_nothing_outside_the_file_is_read(tmp_path, opened, kind):
    other, raw = tmp_path / "other.h5", tmp_path / "raw"
    with h5py.File(other, "w") as file:
        file["H"] = np.ones((2, 2))
    np.ones(4).tofile(raw)
    layout = h5py.VirtualLayout((2, 2), "f8")
    layout[:] = h5py.VirtualSource(str(other), "H", (2, 2))
    names = ["link", "soft", "virtual", "external"]
    path = write(tmp_path, kind, dict.fromkeys(names, np.eye(2)))
    with h5py.File(path, "a") as file:
        link, soft, virtual, external = at = [n + "/value" * (kind == "octave") for n in names]
        for place in at:
            del file[place]
        file[link], file[soft] = h5py.ExternalLink(str(other), "H"), h5py.SoftLink(f"/{link}")
        file.create_virtual_dataset(virtual, layout)
        file.create_dataset(external, (2, 2), "f8", external=[(str(raw), 0, 32)])
        file["group"], file["circle"] = h5py.ExternalLink(str(other), "/"), file["/"]
    tree = opened(path)[1]
    assert {tree[name].kind for name in [*names, "group"]} == {"a link to other data"}
    assert all(its.values is None for its in tree.values())


@pytest.mark.parametrize("kind", ["hdf5", "octave"])
def test_a_small_file_that_unpacks_past_the_limit(tmp_path, opened, kind):
    path, place = write(tmp_path, kind, {"H": np.eye(2)}), "H" + "/value" * (kind == "octave")
    with h5py.File(path, "a") as file:
        del file[place]
        file.create_dataset(place, (10**5, 10**5), "f8", compression="gzip")[0, 0] = 1
    with pytest.raises(InputError, match="larger than the limit"):
        opened(path)


def test_classic_netcdf_that_claims_too_much(tmp_path, opened):
    path = write(tmp_path, "netcdf3", {"H": np.ones((7, 2))})
    path.write_bytes(path.read_bytes().replace(struct.pack(">i", 7), struct.pack(">i", 2**30), 1))
    with pytest.raises(InputError, match="cut off or damaged"):
        opened(path)


@pytest.mark.parametrize(
    "kind",
    ["netcdf3", "text", "v5"]
    + [pytest.param(kind, marks=pytest.mark.slow) for kind in ("hdf5", "netcdf4", "octave")],
)
def test_random_damage(tmp_path, opened, monkeypatch, kind):
    monkeypatch.setattr(process, "PATIENCE_SECONDS", 3.0)
    values = noise(0, 2, 3)
    nested = row_of({"user": row_of({"h": values}, {"h": values})})
    stored = {"octave": nested, "v5": nested, "netcdf3": values.real, "netcdf4": values.real}
    path = write(tmp_path, kind, {"H": stored.get(kind, values)})
    whole = path.read_bytes()

    @seeded(60)
    @given(damaged(whole))
    def check(data):
        path.write_bytes(data)
        with suppress(InputError):
            for its in opened(path)[1].values():
                assert its.values is None or its.values.shape == its.shape

    check()
    for kept in (len(whole) // 3, len(whole) - 9) if kind != "text" else [len(whole) - 9]:
        path.write_bytes(whole[:kept])
        with pytest.raises(InputError):
            opened(path)


def test_octave_overstates_the_size_of_a_short_matrix_of_text(tmp_path):
    text = np.array(["ab", "cd"])
    path = write(tmp_path, "v5", {"s": {"inner": {"names": text}, "H": H}})
    data = bytearray(path.read_bytes())
    for start in [at for at in range(128, len(data), 8) if data[at : at + 4] == b"\x0e\0\0\0"][:3]:
        struct.pack_into("<I", data, start + 4, struct.unpack_from("<I", data, start + 4)[0] + 4)
    path.write_bytes(data)
    assert powers(path, *ONE, variable="s.H", axes=BLOCK) == pytest.approx([0.1])


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_files_that_octave_itself_writes(tmp_path, opened):
    script = """
        t = ['ab'; 'cd']; c = {t, t}; s.a = t; s.inner.c = c; s.b = ['a'; 'b'; 'c'];
        s.H = reshape(1:12, 2, 3, 2) * (1 + 2i); u(1).h = [1 0]; u(2).h = [0 2]; z = 1i;
        data{1}.user = num2cell(u); many = num2cell(reshape(1:12, 3, 4)); many{2} = [];
        for f = {'-v6', '-v7', '-hdf5'}
          save(f{1}, ['o' f{1}], 't', 'c', 's', 'u', 'data', 'many', 'z');
        end
        csvwrite('o.csv', s.H(:, :, 1));
    """
    subprocess.run(["octave-cli", "-q", "--eval", script], cwd=tmp_path, check=True, timeout=120)
    expected = np.arange(1, 13).reshape(2, 3, 2, order="F") * (1 + 2j)
    for name in ("o-v6", "o-v7", "o-hdf5"):
        tree = opened(tmp_path / name)[1]
        np.testing.assert_array_equal(tree["s.H"].values, expected)
        assert (tree["z"].values, tree["t"].kind) == (1j, "text")
        assert tree["many"].shape == (3, 4)
        assert [its.values.sum() for its in tree["many"].blocks[2:]] == list(range(3, 13))
        for variable in ("u.h", "data.user.h"):
            found = powers(tmp_path / name, [1, 1], [2], variable=variable, axes=["rx", *BLOCK])
            assert found == pytest.approx([1, 0.25])
        read(tmp_path / name, [2], [3], variable="s.H", axes=[*BLOCK, "trial"])
    np.testing.assert_array_equal(opened(tmp_path / "o.csv")[1]["array"].values, expected[..., 0])


@pytest.mark.parametrize(
    "contents",
    [
        b"1+2i,1-2i",
        b"1+2j, 1-2j,\r\n\r\n",
        b" (1.000e+00+2.000e+00j)  (1.000e+00+-2.000e+00j)\n",
        b"% by MATLAB\n   1.0000 + 2.0000i   1.0000 - 2.0000i\n",
        b",0,1\n0,(1+2j),(1-2j)\n",
        b'Run 3\nuser,a1,a2\nR1,"1+2i","1-2i"\n',
        b"sep=;\n1,0+2,0i;1,0-2,0i\n",
        b"(1,2) (1,-2)",
        "1+2i\t1−2*I\n".encode("utf-16"),
        "# Zürich\n1+2i,1-2i # ok".encode("cp1252"),
    ],
)
def test_text_as_it_is_written(tmp_path, contents):
    (tmp_path / "h.csv").write_bytes(contents)
    np.testing.assert_array_equal(read(tmp_path / "h.csv", *ONE, axes=BLOCK)["R1", "T1"], [H])


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        (b"1,2\n3\n", "line 2 has 1 number"),
        (b"1+2k,1\n1,2\n", r"line 1: '1\+2k' is not a number"),
        (b"l+2i,1\n1,2\n", "is not a number"),
        (b"1,(2.5)\n", r"'\(2.5\)' is not a number"),
        (b"#N/A,#N/A\n1,2\n", "'#N/A' is not a number"),
        (b"1,2,#DIV/0!\n", "'#DIV/0!' is not a number"),
        (b"1,,2\n", "'' is not a number"),
        (b"1,234;5,678\n", "decimals or thousands"),
        (b"who,a,b\nR1,1,2\nTotal,1,2\n", "sums up the others"),
        (b"packet,h\n1,0.5\n2,0.7\n", "'packet' counts the rows"),
        (b"some words\n", "no numbers"),
        (b"\xd4\xc3\xb2\xa1\2\0\4\0", "packet capture.*csiread"),
        (b"\x01\x89\xbb" + bytes(40), "Intel 5300.*csiread"),
        (b"type,id\nCSI_DATA,1,[3 4]\n", "ESP32.*csiread"),
        (b"! VNA\n# GHz S RI R 50\n1 0 0\n", "Touchstone.*scikit-rf"),
        (b"CDF\5" + bytes(20), "CDF-5.*nccopy"),
        (b"Octave-1-L\0", "Octave's binary"),
        (gzip.compress(b"1,2", mtime=0), "gzip"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value,
)
def test_what_is_refused_is_named_truly(tmp_path, contents, words):
    (tmp_path / "h").write_bytes(contents)
    with pytest.raises(InputError, match=words):
        read(tmp_path / "h", axes=BLOCK)


def test_a_header_of_numbers_and_matlab_v4(tmp_path):
    (tmp_path / "h.csv").write_text("0,1\n(1+2j),(1-2j)\n")
    assert "If it is a header" in doubts(tmp_path / "h.csv", *ONE, axes=["trial", "tx_antenna"])
    scipy.io.savemat(tmp_path / "h.mat", {"H": H}, format="4")
    with pytest.raises(InputError, match="v4 format"):
        read(tmp_path / "h.mat")
