"""Any damaged CSV or GraphML file gives finite numbers or our own error."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given

import emulator
from emulator.cli.tables.inspect import findings
from tests.channels.deployment import test_csv, test_graphml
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
