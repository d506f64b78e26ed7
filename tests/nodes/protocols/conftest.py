import pytest


@pytest.fixture(autouse=True)
def no_waiting_for_a_compile(monkeypatch):
    monkeypatch.setenv("BMAC_KERNELS", "numpy")
