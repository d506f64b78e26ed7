"""The live page in a real browser, with the real server behind it."""

import re
from contextlib import ExitStack

import numpy as np
import pytest

import emulator
from emulator.views.play.opening import starts
from tests.emulator.views.play.serving import presets, serving

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
SMALLEST_TYPE = """() => Math.min(...[...document.querySelectorAll(
  "#lesson, .verdict span, main select, .found text, #chart text")].map(
  (each) => parseFloat(getComputedStyle(each).fontSize)))"""


@pytest.fixture
def opened(browser):
    """Open the page. The test fails if a script fails, or the page asks any other server."""
    complaints = []

    def open_page(own=None, **device):
        server = stack.enter_context(serving(presets() if own is None else starts(own)))
        page = browser.new_page(**{"viewport": {"width": 1280, "height": 720}} | device)
        stack.callback(page.close)
        page.on("console", lambda m: "status of 4" in m.text or complaints.append(m.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda got: server.url[:-1] in got.url or complaints.append(got.url))
        page.goto(server.url)
        return settled(page)

    with ExitStack() as stack:
        yield open_page
    assert complaints == []


def settled(page):
    page.wait_for_selector('#results[aria-busy="false"]')
    assert not re.search(r"NaN|undefined|null\b|Infinity", page.inner_html("body"))
    return page


def column(page, side, number):
    return page.locator(f"#table-{side} td:nth-child({number})").all_text_contents()


def middle(page, name, side=0):
    box = page.locator(f'#map-{side} [data-node="{name}"] rect').last.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def drag(page, name, across, down):
    x, y = middle(page, name)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + across, y + down, steps=3)
    page.mouse.up()
    settled(page)
    assert middle(page, name) == pytest.approx((x + across, y + down), abs=3)


def slide(page, slider, value):
    stop = page.evaluate("([id, value]) => SLIDERS[id].stops().indexOf(value)", [slider, value])
    page.locator(f"#{slider}").fill(str(stop))


def shorten(page):
    """Use few rounds, by the slider that is under Details."""
    page.eval_on_selector("#rounds", "(s) => { s.value = 1; s.dispatchEvent(new Event('input')); }")
    return page


def saved(page, side, tmp_path):
    """Save a side, check that its file gives the numbers on show, and return the result."""
    if page.is_hidden("#details"):
        page.click("#more")
    with page.expect_download() as download:
        page.click(f"#save-{side}")
    download.value.save_as(tmp_path / "saved.toml")
    result = emulator.run(tmp_path / "saved.toml")
    assert column(page, side, 3) == [f"{bits:.3f}" for bits in result.rate_bits[0, -1]]
    return result


def test_it_opens_on_the_first_lesson_and_a_drag_changes_the_answer(opened, tmp_path):
    page = opened()
    assert "3 targets missed" in page.inner_text("#verdict-0")
    assert "All targets met" in page.inner_text("#verdict-1")
    assert [page.locator(f"#map-{side} .leak").count() for side in (0, 1)] == [6, 0]
    assert page.locator(".beam").count() == 6 and page.is_hidden("#details")
    before = column(page, 1, 4)
    drag(page, "R1", -40, -30)
    assert column(page, 1, 4) != before
    x, y = saved(page, 1, tmp_path).scenario.network.nodes["R1"].position
    assert x < 40 and y > 45


@pytest.mark.slow
def test_every_control_reaches_the_saved_file(opened, tmp_path):
    page = shorten(opened())
    page.click("#add")
    page.mouse.click(*middle(settled(page), "T2"))
    slide(page, "target", 1.5)
    slide(page, "tx-antennas", 6)
    page.select_option("#chosen", "l1")
    page.click("#remove")
    page.click("#more")
    page.select_option("#from", "T3")
    page.click("#join")
    values = {"rx-antennas": 2, "cross": -4, "cap": 15, "pilots": 96, "speed": 3, "sight": 12}
    for slider, value in (values | {"margin": 1.05, "streams": 1}).items():
        slide(page, slider, value)
    page.select_option("#protocol-0", "max-sinr")
    page.check("#real")
    page.click("#redraw")
    scenario = saved(settled(page), 0, tmp_path).scenario
    settings, nodes, links = scenario.settings, scenario.network.nodes, scenario.network.links
    assert [(name, k.tx, k.target_bits, k.streams) for name, k in links.items()] == [
        ("l2", "T2", 1.5, 1),
        ("l3", "T3", 3, 1),
        ("l4", "T4", 3, 1),
        ("l1", "T3", 3, 1),
    ]
    assert [nodes[name].antennas for name in ("T2", "T3", "R1")] == [6, 4, 2]
    assert nodes["T4"].max_power == pytest.approx(10**1.5)
    channel, training = settings.channel, settings.training
    assert (channel.cross_gain_db, channel.rician_k_db, settings.radio.speed_kmh) == (-4, 12, 3)
    assert (training.protocol, training.rounds, training.margin) == ("max-sinr", 1.5, 1.05)
    assert (settings.estimation.pilot_length, settings.scoring.receiver) == (96, "estimated")
    assert settings.seed == 2


@pytest.mark.slow
def test_the_objective_brings_its_protocols_and_gives_the_targets_back(opened, tmp_path):
    page = shorten(opened())
    page.select_option("#objective", "proportional-fair")
    assert "Geometric mean" in settled(page).inner_text("#verdict-0")
    assert page.is_hidden("#target") and page.is_visible("#weight")
    assert saved(page, 0, tmp_path).scenario.settings.training.protocol == "wmmse"
    page.select_option("#objective", "power")
    assert column(settled(page), 1, 2) == ["3"] * 3


@pytest.mark.slow
def test_a_stale_answer_never_replaces_a_newer_one(opened):
    page, held = opened(), []
    page.route("**/run", lambda route: held.append((route, route.fetch())), times=1)
    slide(page, "target", 1)
    while not held:
        page.wait_for_timeout(20)
    slide(page, "target", 2)
    assert column(settled(page), 1, 3) == ["2.000"] * 3
    route, response = held[0]
    assert response.json()["runs"][1]["targets"][0] == [1] * 3
    with page.expect_request_finished():
        route.fulfill(response=response)
    page.wait_for_timeout(300)
    assert column(settled(page), 1, 3) == ["2.000"] * 3


@pytest.mark.slow
def test_bad_input_shows_as_a_message_and_no_old_number_stays(opened):
    page = opened()
    slide(page, "pilots", 4)
    assert "Use at least 12" in settled(page).inner_text("#verdict-1")
    assert page.locator(".beam").count() == 0
    slide(page, "pilots", None)
    page.click("#more")
    page.fill("#seed", "<b>x")
    page.press("#seed", "Enter")
    assert "'<b>x' is no seed" in settled(page).inner_text("#message")
    assert column(page, 0, 3) == [] and 0 < page.locator("#message").bounding_box()["y"] < 720
    page.click("#redraw")
    assert settled(page).is_hidden("#message") and len(column(page, 0, 3)) == 3


@pytest.mark.slow
def test_the_beams_turn_round_by_round(opened):
    page = opened()

    def beams(side):
        return page.locator(f"#map-{side} .beam").nth(1).get_attribute("points")

    page.locator("#row").fill("0")
    first = beams(0)
    assert beams(1) == first and page.inner_text("#round") == "Round 0.5"
    page.keyboard.press("ArrowRight")
    assert beams(0) == first != beams(1)
    page.click("#play")
    page.wait_for_selector('#round:text-matches("Round [3-9]")')


@pytest.mark.slow
def test_a_users_scenario_keeps_its_channel_until_a_node_moves(opened, tmp_path):
    name = "<img src=x>"
    changes = {"description": name, "training.rounds": 2.5, "trials": 1}
    tables = {"nodes": {n: {"antennas": 2} for n in (name, "__proto__")}}
    tables["links"] = {"</script>": {"tx": name, "rx": "__proto__", "target_bits": 2.0}}
    own = emulator.load_scenario(tables, changes)
    page = opened(own)
    assert page.inner_text("#lesson") == name and page.locator("img").count() == 0
    assert "own channel" in page.text_content("#map-0")
    assert column(page, 0, 4) == [f"{10 * np.log10(emulator.run(own).power[0, -1, 0]):.2f}"]
    page.locator("#map-0 .node").first.focus()
    page.keyboard.press("ArrowUp")
    assert "positions now set" in settled(page).inner_text("#message")
    assert saved(page, 0, tmp_path).scenario.settings.channel.path_loss_exponent == 3


def assert_fits(page, part, least_type):
    box, screen = page.locator(part).bounding_box(), page.viewport_size
    assert box["y"] + box["height"] <= screen["height"] + 1
    assert page.evaluate("document.documentElement.scrollWidth") == screen["width"]
    assert page.evaluate(SMALLEST_TYPE) >= least_type


@pytest.mark.slow
def test_it_fits_a_projector_in_large_type(opened):
    page = opened(viewport={"width": 1920, "height": 1080})
    assert_fits(page, "#stage", 26)
    page.set_viewport_size({"width": 1024, "height": 768})
    page.get_by_role("button", name="Too few pilots").click()
    assert_fits(settled(page), "#stage", 15)


@pytest.mark.slow
def test_a_phone_shows_the_maps_and_the_chart_and_a_finger_drags_a_node(opened):
    page = opened(**PHONE)
    assert_fits(page, "main", 11)
    (x, y), touch = middle(page, "R3"), page.context.new_cdp_session(page)
    for kind, up in (("touchStart", 0), ("touchMove", 20), ("touchMove", 50), ("touchEnd", None)):
        points = [] if up is None else [{"x": x, "y": y - up}]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    page.wait_for_selector("#lesson.changed")
    assert middle(settled(page), "R3") == pytest.approx((x, y - 50), abs=3)
    assert page.evaluate("scrollY") == 0
