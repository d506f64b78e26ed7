"""Any damaged site file gives finite numbers or our own error."""

import io
import re
import tomllib
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given

import emulator
from emulator.cli.tables.inspect import findings
from tests.channels.deployment.site_files import test_csv, test_formats, test_graphml, writers
from tests.channels.deployment.sites import from_file
from tests.channels.files.damage import damaged, seeded

WORDS = (*(bytes([byte]) for byte in b"\"',;\t\n\r <>&#-.09e\0\xe9"), b"e308", b"nan", b"999999")
DEGREES = "id;lat;lon\n1;-37,815;144,974\n2;-37,812;144,971\n"
SAMPLES = {
    "metres": ("s.csv", test_csv.CLEAN.encode(), test_csv.KEYS),
    "UTF-16": ("s.csv", test_csv.CLEAN.encode("utf-16"), test_csv.KEYS),
    "degrees": ("s.csv", DEGREES.encode(), {"users_per_cell": 1}),
    "edges": ("g.graphml", test_graphml.declared("UTF-8").encode(), test_graphml.KEYS),
    "nodes": ("g.graphml", test_graphml.CLEAN.encode(), {"stations": {"mast": True}}),
}


@pytest.mark.parametrize("sample", SAMPLES)
def test_random_damage(tmp_path, sample):
    name, whole, keys = SAMPLES[sample]

    @seeded(100)
    @given(damaged(whole, WORDS))
    def check(data):
        with suppress(emulator.InputError):
            scenario = from_file(tmp_path / name, data, {"training.rounds": 0.5}, **keys)
            result = emulator.run(scenario)
            assert np.isfinite(result.power).all()
            assert np.isfinite(result.rate_bits).all()
        with suppress(emulator.InputError):
            findings(tmp_path / name, None, None)

    check()


def attempt(path, data):
    """Load a file both ways. A table that `bmac inspect` prints with no gap must load."""
    with suppress(emulator.InputError):
        gains = from_file(path, data, **test_formats.KEYS).network.gains
        assert np.isfinite(list(gains.values())).all()
    table = ""
    with suppress(emulator.InputError):
        table = findings(path, None, None)["toml"]
    keys = tomllib.loads(table)
    if "topology" in keys and "'?'" not in repr(keys):
        emulator.load_scenario(keys)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["s.csv.gz", "s.xlsx", "s.geojson", "igraph.gml", "s.mat"])
def test_random_damage_to_other_formats(tmp_path, name):
    whole = writers.WRITERS[name](test_formats.ROWS)
    if name == "s.xlsx":
        whole = writers.rezipped(whole, undated)

    @seeded(40)
    @given(damaged(whole.encode() if isinstance(whole, str) else whole, (*WORDS, b"[", b"]", b"{")))
    def check(data):
        attempt(tmp_path / name, data)

    check()


def undated(_, part):
    return re.sub(rb"\d{4}-\d\d-\d\dT[\d:]+Z", b"2024-01-01T00:00:00Z", part)


@pytest.mark.slow
def test_random_damage_inside_a_workbook(tmp_path):
    book, name = writers.xlsx(test_formats.ROWS), "xl/worksheets/sheet2.xml"

    @seeded(40)
    @given(damaged(zipfile.ZipFile(io.BytesIO(book)).read(name), (b"9", b"-", b"e308", b"Z")))
    def check(sheet):
        changed = writers.rezipped(book, lambda its, part: sheet if its == name else part)
        attempt(tmp_path / "s.xlsx", changed)

    check()
