"""Ways to damage a file, for Hypothesis."""

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st


def seeded(examples):
    """Return settings under which every run tries the same examples."""
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


@st.composite
def damaged(draw, data, words=(b"\0", b"\xff\xff\xff\x7f", b"\xff\xff\xff\xff", b"\x01")):
    """Return the bytes with parts overwritten, inserted, removed, repeated or cut off."""
    changed = bytearray(data)
    # Places come from a plain generator, since Hypothesis's integers crowd at a file's start.
    places = draw(st.randoms(use_true_random=True))
    for _ in range(draw(st.integers(1, 3))):
        at = places.randrange(len(changed) + 1)
        new = draw(st.sampled_from(words) | st.binary(min_size=1, max_size=4))
        how = places.choice(["overwrite"] * 5 + ["insert", "insert", "remove", "repeat", "cut"])
        if how == "overwrite":
            changed[at : at + len(new)] = new
        elif how == "insert":
            changed[at:at] = new
        elif how == "repeat":
            changed[at:at] = changed[at : at + places.randrange(80)]
        else:
            del changed[at : at + len(new) if how == "remove" else None]
    return bytes(changed)
