"""The replay page in a real browser."""

import re

import numpy as np
import pytest

import emulator
from emulator import plots
from emulator.views.replay import scope
from tests.support import pairs

SHORT = {"trials": 2, "training.rounds": 3.5}
CAPPED_NOISY = SHORT | {"estimation.model": "pilot", "topology.max_power_db": 2}
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
EVERY_VIEW = """() => DATA.runs.flatMap((_, run) => DATA.halfRounds.flatMap((_, step) => (
  DATA.nodes.map((_, node) => {
    Object.assign(view, { run, step });
    chooseNode(node);
    const drawn = document.querySelector("main").outerHTML;
    return drawn.match(/(NaN|undefined|null|Infinity).{0,40}/)?.[0];
  })
))).filter(Boolean)"""


@pytest.fixture
def opened(browser, tmp_path):
    """Open a replay. The test fails if the page logs anything or asks for another file."""
    complaints, pages, path = [], [], tmp_path / "page.html"

    def open_page(replay, **device):
        replay.save(path)
        page = browser.new_page(**{"viewport": {"width": 1440, "height": 900}} | device)
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda got: got.url == path.as_uri() or complaints.append(got.url))
        page.goto(path.as_uri())
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert complaints == []


def column(page, number):
    return page.locator(f"#links td:nth-child({number})").all_inner_texts()


def numbers(text):
    return [float(found) for found in re.findall(r"(?<![\w.])-?\d+\.?\d*(?:e[-+]?\d+)?", text)]


def node(page, name):
    return page.locator(f'#network .node[aria-label^="{name},"]')


def test_stepping_and_clicking_show_the_results_numbers(opened):
    page = opened(plots.replay("bmac5", SHORT, trial=1))
    best = emulator.solve("bmac5", SHORT).power[1]
    for _ in range(5):
        page.click("#next")
    node(page, "T3").click()
    page.select_option("#link-choice", label="link l5")
    assert page.inner_text("#round") == "Round 2.5"
    for label, protocol in (("Selfish", "iwf"), ("Polite", "prd")):
        page.get_by_label(label).check()
        result = emulator.run("bmac5", SHORT, protocol=protocol)
        power, level = result.power[1, 2], result.dataset["water_level"].values[1, 2, 4]
        np.testing.assert_allclose(
            np.array(column(page, 2), float), result.rate_bits[1, 2], atol=5e-4
        )
        np.testing.assert_allclose(np.array(column(page, 5), float), power, rtol=5e-3)
        np.testing.assert_allclose(np.array(column(page, 6), float), best, rtol=5e-3)
        assert ["met" in state for state in column(page, 4)] == result.met()[1, 2].tolist()
        total = f"{10 * np.log10(power.sum()):.2f} dB"
        assert total in page.inner_text("#score") and total in page.inner_text("#power-key strong")
        wet, modes, *shown, aim = numbers(page.inner_text("#did"))
        assert (modes, aim) == (4, 8) and shown == pytest.approx([level, power[4]], rel=5e-3)
        assert numbers(page.inner_text("#node-power")) == pytest.approx(
            [power[4], power[3:].sum()], rel=5e-3
        )
        assert page.locator("#decision .water").count() == wet
    coupling = result.scenario.network.coupling()
    assert page.locator("#network .path:not(.cancelled)").count() == coupling.sum()
    assert sorted(page.locator("#network .cancelled title").all_text_contents())[0].endswith("DPC")
    assert page.locator("#network .cancelled").count() == 20 - coupling.sum()


def test_keyboard_slider_and_play(opened):
    page = opened(plots.replay("ic3", SHORT))

    def senders():
        return [text[:2] for text in page.locator("#network .sending > title").all_text_contents()]

    def cursors():
        return [mark.bounding_box()["x"] for mark in page.locator(".cursor").all()]

    assert senders() == ["R1", "R2", "R3"]
    before = cursors()
    page.keyboard.press("ArrowRight")
    assert senders() == ["T1", "T2", "T3"]
    assert len(before) == 3 and all(np.greater(cursors(), before))
    node(page, "R2").focus()
    for key in ("Enter", "End", "ArrowLeft", "p"):
        page.keyboard.press(key)
    assert page.inner_text("#did") == "R2 sends only channel pilots on l2, and no signal."
    assert node(page, "R2").evaluate("node => node === document.activeElement")
    page.locator("#slider").fill("2")
    page.locator("#slider").press("ArrowRight")
    assert page.inner_text("#round") == "Round 1.5"
    page.clock.install()
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 60)
    page.keyboard.press("Space")
    page.clock.run_for(1300)
    page.click("#play")
    page.clock.run_for(5000)
    assert page.inner_text("#round") == "Round 2.5"
    page.click("#play")
    page.clock.run_for(5000)
    assert (page.inner_text("#round"), page.inner_text("#play")) == ("Round 3.5", "Play")


def test_a_capped_noisy_run_on_a_phone(opened):
    replay = plots.replay("ic3", CAPPED_NOISY)
    page = opened(replay, **PHONE)
    page.locator("#slider").fill("7")
    node(page, "T2").tap()
    assert emulator.run("ic3", CAPPED_NOISY).dataset["capped"][0, -1, 1]
    assert "stopped by its cap" in page.inner_text("#did")
    assert 0 < page.locator("#did").bounding_box()["y"] < 740
    heard = replay.traces[0].steps[6].heard["l2"].interference
    for kind in ("estimate", "truth"):
        shown = numbers(page.inner_text(f"#omega .{kind}"))
        np.testing.assert_allclose(shown, 10 * np.log10(getattr(heard, kind)), atol=0.051)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_names_stay_text(opened):
    sender, hearer = "</script><img src=x onerror=alert(1)>", "__proto__"
    link = "<!--{{ 1 + 1 }}$x$&amp;"
    tables = {
        "description": "<b>bold</b>",
        "nodes": {sender: {"antennas": 1}, hearer: {"antennas": 1}},
        "links": {link: {"tx": sender, "rx": hearer, "target_bits": 1}},
    }
    page = opened(plots.replay(tables))
    assert page.inner_text("#did") == f"{sender} measures {link}'s channel from {hearer}."
    assert "<b>bold</b>" in page.inner_text("footer") and page.locator("img, b").count() == 0


def test_every_view_of_an_awkward_run_can_be_drawn(opened):
    """A dead link, a zero target, a failure and a cold restart, by a protocol with no vessel."""
    overrides = {"training": {"rounds": 1.5, "blocks": 2, "protocol": "max-sinr"}}
    overrides["events"] = [{"round": 1.5, "kind": "fail", "node": "T2"}]
    scenario = pairs(
        [[np.zeros((2, 2)), np.ones((2, 2))], [None, np.ones((2, 2))]], [1, 2], overrides
    )
    assert opened(plots.replay(scenario)).evaluate(EVERY_VIEW) == []


def test_a_network_past_the_detail_limit_gets_a_summary(opened, monkeypatch):
    monkeypatch.setattr(scope, "DETAIL", 35)
    overrides = {"trials": 1, "training.rounds": 1.5}
    page = opened(plots.replay("cellular", overrides))
    assert "for 4 of the 28 nodes" in page.inner_text(".note")
    page.keyboard.press("End")
    node(page, "U21").click()
    page.click("#zoom")
    rate = emulator.run("cellular", overrides).rate_bits[0, -1, 20]
    assert f"carries {rate:.3f} bits" in page.inner_text("#did")
    assert "--node U21" in page.inner_text("#why")


@pytest.mark.slow
def test_the_page_works_inside_a_notebook(browser):
    page = browser.new_page()
    page.set_content(plots.replay("ic3", SHORT)._repr_html_())
    frame = page.frame_locator("iframe")
    frame.locator("#next").click()
    assert frame.locator("#round").inner_text() == "Round 0.5"
    page.close()


@pytest.mark.slow
@pytest.mark.parametrize("users", [2, 8])
def test_under_a_rate_objective_the_page_leads_with_the_rate(opened, users):
    changes = SHORT | {"objective.kind": "sum-rate", "topology.target_bits": 0}
    changes |= {"topology.users": users, "training.rounds": 1.5, "topology.antennas": 2}
    page = opened(plots.replay("ic3", changes, trial=1))
    assert page.evaluate(EVERY_VIEW) == []
    page.evaluate("change({ run: 0, step: 3 })")
    expected = emulator.run("ic3", changes).rate_bits[1, -1].sum()
    assert f"{expected:.2f} bits" in page.inner_text("#power-key")
    assert f"sum rate {expected:.2f} bits" in page.inner_text("#score")
    assert "target" not in page.inner_text("main") + page.inner_text("footer")
