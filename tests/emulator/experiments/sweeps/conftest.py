import pytest

from emulator.experiments.sweeps import request
from tests.emulator.experiments.sweeps.samples import CHUNK


@pytest.fixture(autouse=True)
def no_waiting_for_a_compile(monkeypatch):
    monkeypatch.setenv("BMAC_KERNELS", "numpy")


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(request, "MOST_CHUNK_TRIALS", CHUNK)
