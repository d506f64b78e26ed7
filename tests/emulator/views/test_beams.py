"""The beams that both pages draw, against the covariances and channels of `emulator.run`."""

import numpy as np
import pytest

import emulator
from emulator import plots
from emulator.views.replay.page import page_data
from tests.support import ROOT

SELFISH = ROOT / "emulator/views/play/presets/selfish.toml"


@pytest.mark.parametrize(("name", "trial"), [("bmac5", 1), (SELFISH, 0)])
def test_a_receivers_share_and_strength_are_those_of_the_true_channel(name, trial):
    scenario = emulator.load_scenario(name, {"trials": 2, "training.rounds": 2.5})
    result, channels = emulator.run(scenario), scenario.channels()
    beams = plots.replay(scenario, trial=trial).traces[0].beams[-1]
    for link, ends in scenario.network.links.items():
        sent = result.covariance(link)[trial]
        assert set(beams[link].reach) == set(scenario.network.receivers)
        for rx, (share, strength) in beams[link].reach.items():
            h = channels[rx, ends.tx][trial]
            got = np.trace(h @ sent @ h.conj().T).real
            most = np.trace(sent).real * np.linalg.eigvalsh(h.conj().T @ h)[-1]
            assert (share, strength) == pytest.approx((got / most, got / len(h)))


def test_only_a_line_of_sight_that_follows_the_map_gives_an_arrays_pattern():
    def facing(name, changes):
        data = page_data(plots.replay(name, changes | {"training.rounds": 0.5}))
        return data["nodes"][0]["facing"]

    assert facing(SELFISH, {}) == pytest.approx(np.arctan2(95, -15))
    assert facing(SELFISH, {"channel.rician_k_db": -3}) is None
    assert facing("ic3", {"channel.rician_k_db": 20}) is None


@pytest.mark.slow
def test_the_drawn_pattern_has_the_true_amplitude_towards_every_receiver(browser, tmp_path):
    scenario = emulator.load_scenario(SELFISH, {"channel.rician_k_db": 200, "training.rounds": 3.5})
    plots.replay(scenario).save(tmp_path / "page.html")
    page = browser.new_page()
    page.goto((tmp_path / "page.html").as_uri())
    assert page.locator(".beam").count() == 0
    page.keyboard.press("End")
    outlines = page.eval_on_selector_all(
        ".beam", "(all) => all.map((beam) => [...beam.points].map(({ x, y }) => [x, y]))"
    )
    boxes, reach = page.evaluate("[nodeBoxes, mapLayout(widthOf('network')).reach]")
    places = {
        n: np.array([b["x"], b["y"]]) for n, b in zip(scenario.network.nodes, boxes, strict=True)
    }
    result, channels = emulator.run(scenario), scenario.channels()
    for (link, ends), outline in zip(scenario.network.links.items(), outlines, strict=True):
        sent, rays = (
            result.covariance(link)[0],
            (np.array(outline) - places[ends.tx]) @ [1, 1j],
        )
        # The outline's points are evenly spread over the half-plane that the array faces.
        own = (places[ends.rx] - places[ends.tx]) @ [1, 1j]
        angles = np.linspace(-np.pi / 2, np.pi / 2, len(rays))
        longest = np.abs(rays).argmax()
        assert np.angle(rays[longest] / own) == pytest.approx(angles[longest], abs=0.01)
        for rx in scenario.network.receivers:
            h = channels[rx, ends.tx][0, 0]
            share = (h @ sent @ h.conj()).real / np.trace(sent).real / np.vdot(h, h).real
            angle = np.angle((places[rx] - places[ends.tx]) @ [1, 1j] / own)
            drawn = np.interp(angle, angles, np.abs(rays)) / reach
            assert drawn == pytest.approx(np.sqrt(share), abs=0.02)
    page.close()
