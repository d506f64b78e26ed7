"""What must hold on any network: ragged antennas, shared nodes, orders, caps and missing pairs."""

import copy

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.stats import unitary_group

import emulator

seeded = settings(max_examples=40, deadline=None, derandomize=True, database=None)
SEEDS = st.integers(0, 2**32 - 1)


@st.composite
def networks(draw, degenerate=False):
    """Return a scenario's tables and its channels, for two trials."""
    ends = draw(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2)), min_size=1, max_size=5))
    bits = st.sampled_from([0.0, 0.5, 1.0, 2.0, *([40.0] if degenerate else [])])
    links = {
        f"l{i}": {"tx": f"T{tx}", "rx": f"R{rx}", "target_bits": draw(bits)}
        for i, (tx, rx) in enumerate(ends)
    }
    priority, nodes = draw(st.permutations(list(links))), {}
    for name in sorted({link[end] for link in links.values() for end in ("tx", "rx")}):
        nodes[name] = {
            "antennas": draw(st.integers(1, 4)),
            "max_power": draw(st.sampled_from([0.5, 20.0, float("inf")])),
        }
        if draw(st.booleans()):
            nodes[name]["order"] = [link for link in priority if name in links[link].values()]
    random, channels = np.random.default_rng(draw(SEEDS)), {}
    data = {(link["rx"], link["tx"]) for link in links.values()}
    for rx in (name for name in nodes if name[0] == "R"):
        for tx in (name for name in nodes if name[0] == "T"):
            if (rx, tx) in data or draw(st.booleans()):
                shape = (2, nodes[rx]["antennas"], nodes[tx]["antennas"])
                h = random.normal(size=(*shape, 2)) @ [1, 1j]
                if degenerate:
                    rank_one = h[..., :1] * h[:, :1]
                    h = draw(st.sampled_from([h, h, rank_one, 0 * h, 1e-9 * h, 1e5 * h]))
                channels[rx, tx] = h
    return {"nodes": nodes, "links": links, "training": {"rounds": 3.5}}, channels


def run(tables, channels, overrides=None):
    return emulator.run(emulator.load_scenario(tables, overrides, channels=channels))


@settings(seeded, max_examples=120)
@given(
    networks(degenerate=True),
    st.sampled_from(["prd", "prd", "prd-plus", "iwf", "max-sinr"]),
    st.sampled_from([None, None, "sample", "floor", "loading", "structured"]),
)
def test_covariances_are_finite_positive_semidefinite_and_within_caps(network, protocol, estimator):
    tables, channels = network
    changes = {"training.protocol": protocol}
    if estimator:
        changes["estimation"] = {"model": "pilot", "covariance": estimator, "pilot_length": 32}
    result = run(tables, channels, changes)
    assert np.isfinite(result.power).all()
    assert np.isfinite(result.rate_bits).all()
    assert (result.rate_bits >= 0).all()
    for link in result.links:
        covariance = result.covariance(link)
        size = abs(covariance).max()
        np.testing.assert_allclose(covariance, covariance.conj().swapaxes(1, 2), atol=1e-12 * size)
        assert np.linalg.eigvalsh(covariance).min() >= -1e-12 * size
    for name, node in tables["nodes"].items():
        own = [link["tx"] == name for link in tables["links"].values()]
        assert result.power[..., own].sum(axis=-1).max() <= node["max_power"] * (1 + 1e-9)


@seeded
@given(networks(), st.randoms(use_true_random=False), st.sampled_from(["exact", "pilot"]))
def test_the_order_of_nodes_and_links_changes_nothing(network, random, model):
    tables, channels = network
    mixed = copy.deepcopy(tables)
    for table in ("nodes", "links"):
        mixed[table] = dict(random.sample(list(tables[table].items()), len(tables[table])))
    first = run(tables, channels, {"estimation.model": model})
    second = run(mixed, dict(reversed(channels.items())), {"estimation.model": model})
    columns = [second.links.index(link) for link in first.links]
    np.testing.assert_array_equal(second.power[..., columns], first.power)
    np.testing.assert_array_equal(second.rate_bits[..., columns], first.rate_bits)


@seeded
@given(networks(), st.sampled_from([3e-9, 1e-7, 7e4]), st.sampled_from(["exact", "pilot"]))
def test_a_common_scaling_of_gains_and_noise_changes_nothing(network, amplitude, model):
    tables, channels = network
    first = run(tables, channels, {"estimation.model": model})
    scaled = {pair: amplitude * h for pair, h in channels.items()}
    second = run(tables, scaled, {"estimation.model": model, "channel.noise_power": amplitude**2})
    np.testing.assert_allclose(second.power, first.power, rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(second.rate_bits, first.rate_bits, rtol=1e-7, atol=1e-12)


@seeded
@given(networks(), SEEDS)
def test_rotating_antennas_rotates_the_covariances_and_nothing_else(network, seed):
    tables, channels = network
    random = np.random.default_rng(seed)
    assume(any(node["antennas"] > 1 for node in tables["nodes"].values()))
    turns = {
        name: unitary_group.rvs(n, random_state=random) if n > 1 else np.array([[1j]])
        for name, n in ((name, node["antennas"]) for name, node in tables["nodes"].items())
    }
    rotated = {(rx, tx): turns[rx] @ h @ turns[tx].conj().T for (rx, tx), h in channels.items()}
    first, second = run(tables, channels), run(tables, rotated)
    np.testing.assert_allclose(second.power, first.power, rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(second.rate_bits, first.rate_bits, rtol=1e-7, atol=1e-12)
    for name, link in tables["links"].items():
        turn, covariance = turns[link["tx"]], first.covariance(name)
        np.testing.assert_allclose(
            second.covariance(name),
            turn @ covariance @ turn.conj().T,
            atol=1e-7 * first.power.max(),
        )
