import pytest


@pytest.fixture(autouse=True)
def automatic_choice(monkeypatch):
    monkeypatch.delenv("BMAC_KERNELS", raising=False)


@pytest.fixture
def unaided(monkeypatch):
    """Fail if a kernel gives a trial back to NumPy, which would make a comparison empty."""
    from channels.linalg import choice

    monkeypatch.setattr(choice, "_finished", lambda *_: pytest.fail("a kernel gave up"))
