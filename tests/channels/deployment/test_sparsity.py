"""The coupling threshold, checked against the network that keeps every pair."""

import numpy as np
import pytest

import emulator
from channels.deployment import sparsity
from channels.deployment.terrain import Terrain
from tests.channels.deployment.sites import cellular

EVERY_PAIR = {"topology.coupling_threshold_db": -400.0, "topology.nearest_stations": 1000}
SPARSE = {"coupling_threshold_db": -20.0}


def interference(scenario, dense):
    """Return each receiver's interference from other cells, with every link arriving at 1."""
    network = dense.network
    powers = dict.fromkeys(network.transmitters, 0.0)
    for link in network.links.values():
        powers[link.tx] += 1 / network.gains[link.pair]
    data = {link.pair for link in network.links.values()}
    heard = dict.fromkeys(network.receivers, 0.0)
    for rx, tx in scenario.network.gains.keys() - data:
        heard[rx] += powers[tx] * network.gains[rx, tx]
    return np.array(list(heard.values()))


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_the_rule(direction):
    sparse = cellular(cells=19, direction=direction, coupling_threshold_db=-15.0)
    dense = sparse.updated(EVERY_PAIR).network
    assert len(dense.gains) == 19 * 57
    weakest = {
        tx: min(dense.gains[dense.links[link].pair] for link in dense.links_at[tx])
        for tx in dense.transmitters
    }
    kept = {p: gain for p, gain in dense.gains.items() if gain / weakest[p[1]] >= 10**-1.5}
    assert sparse.network.gains == kept
    assert sparse.facts["coupled_pairs"] == len(kept)


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize("nearest", [4, 127])
def test_the_report_counts_all_that_is_left_out(direction, nearest):
    sparse = cellular(cells=19, direction=direction, nearest_stations=nearest, **SPARSE)
    dense = sparse.updated(EVERY_PAIR)
    total = interference(dense, dense)
    omitted = total - interference(sparse, dense)
    rises = np.percentile(10 * np.log10(1 + omitted), [50, 95])
    assert sparse.facts["left_out_interference_share"] == pytest.approx(omitted.sum() / total.sum())
    assert sparse.facts["left_out_noise_rise_median_db"] == pytest.approx(rises[0])
    assert sparse.facts["left_out_noise_rise_95_db"] == pytest.approx(rises[1])
    assert dense.facts["left_out_interference_share"] == 0


def test_leaving_everything_out_says_so():
    scenario = cellular(nearest_stations=1, association="nearest")
    assert "Only 21 of 147 pairs are coupled" in " ".join(scenario.remarks)
    assert scenario.facts["left_out_interference_share"] == 1


def test_by_default_a_network_keeps_the_most_pairs_that_it_can_afford(monkeypatch):
    assert len(cellular(cells=19).network.gains) == 19 * 57
    monkeypatch.setattr(sparsity, "FREE_PAIRS", 800)
    thinned = cellular(cells=19)
    chosen = thinned.facts["coupling_threshold_db"]
    same, lower = (cellular(cells=19, coupling_threshold_db=chosen - step) for step in (0, 1))
    assert thinned.network.gains == same.network.gains
    assert len(thinned.network.gains) <= 800 < len(lower.network.gains)


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_the_work_of_building_is_linear_in_the_links(monkeypatch, direction):
    sizes, gain_db = [], Terrain.gain_db

    def counted(*arguments):
        gains = gain_db(*arguments)
        sizes.append(gains.size)
        return gains

    monkeypatch.setattr(Terrain, "gain_db", counted)
    work, edges = [], []
    for cells in (200, 1000):
        edges.append(len(cellular(cells=cells, direction=direction).network.gains))
        work.append(sum(sizes) - sum(work))
    # Five times the links would be 25 times the pairs.
    assert work[1] < 5.5 * work[0]
    assert edges[1] < 6.5 * edges[0]
    assert max(sizes) < 100_000


@pytest.mark.parametrize("change", [{"channel.coupled": "listed"}, {"channel.cross_gain_db": 6.0}])
def test_no_account_is_given_of_gains_that_the_scenario_changed(change):
    scenario = emulator.load_scenario("cellular", change)
    assert scenario.facts == {}
    assert "%" not in "".join(scenario.remarks)


def test_a_bandwidth_alone_keeps_the_directions_noise_figure():
    uplink = emulator.load_scenario("cellular", {"topology.direction": "uplink"})
    wider = uplink.updated({"channel.bandwidth_mhz": 40.0})
    assert wider.noise_power / uplink.noise_power == pytest.approx(2)
