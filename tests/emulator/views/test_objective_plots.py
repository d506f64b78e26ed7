"""Distributions, colours, labels and fonts, and the figures of a rate objective."""

import warnings

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure

import emulator
from channels.errors import FontWarning
from emulator import InputError, plots
from emulator.views.colours import PROTOCOL_LOOKS, looks
from emulator.views.plots import fonts
from emulator.views.plots.words import key_label
from nodes.protocols import PROTOCOLS
from tests.emulator.metrics.rate_cases import CAP, apart
from tests.support import bmac

BITS = np.array([[1, 8, 0], [4, 2, 3]])
SHORT = {"trials": 3, "training.rounds": 1.5}


@pytest.fixture
def ax():
    return Figure().subplots()


def curves(ax):
    return [line for line in ax.lines if line.get_gid() == "curve"]


def test_the_cdfs_step_at_each_links_value():
    result = emulator.run(apart(BITS, {"band.bandwidth_mhz": 10.0}))
    rate, sinr, power = Figure().subplots(3)
    (steps,) = curves(plots.rate_cdf(result, rate))
    np.testing.assert_allclose(steps.get_xdata()[1:], [0, 10, 20, 30, 40, 80], atol=1e-9)
    np.testing.assert_allclose(steps.get_ydata(), 100 * np.arange(7) / 6)
    assert rate.get_xlabel().endswith("(Mbit/s)")
    (steps,) = curves(plots.sinr_cdf(result, sinr))
    np.testing.assert_allclose(10 ** (steps.get_xdata()[1:] / 10), [1, 3, 7, 15, 255])
    assert steps.get_ydata()[0] == pytest.approx(100 / 6) and "−∞" in steps.get_label()
    (steps,) = curves(plots.power_cdf(result, power))
    np.testing.assert_allclose(steps.get_xdata(), 10 * np.log10(CAP))
    with pytest.raises(InputError, match="Give other axes"):
        plots.rate_cdf(result, sinr)


def test_a_metric_that_was_not_recorded_is_refused(ax):
    with pytest.raises(InputError, match="did not record"):
        plots.by_round(emulator.run(apart(BITS)), "mean_estimated_sum_rate_bits", ax)


def test_a_protocol_has_its_colour_in_every_figure(ax):
    assert {protocol.name for protocol in PROTOCOLS} <= set(PROTOCOL_LOOKS)
    assert len({look.colour for look in PROTOCOL_LOOKS.values()}) == len(PROTOCOL_LOOKS)
    assert len(set(looks("abcdef").values())) == 6
    order, colour = ["max-sinr", "prd", "iwf"], PROTOCOL_LOOKS["iwf"].colour
    comparison = emulator.compare("ic3", SHORT, protocols=order, reference=False)
    swept = emulator.sweep("ic3", {"training.protocol": order, "seed": [1, 2, 3, 4]}, SHORT)
    selfish = comparison.results["iwf"]
    for drawn in (
        plots.power(selfish, Figure().subplots()),
        plots.rate_cdf(selfish, Figure().subplots()),
        plots.comparison_curves(comparison, ax=Figure().subplots()),
        plots.sweep_curves(swept, "mean_power", Figure().subplots()),
    ):
        assert [k.get_color() for k in drawn.lines if k.get_label().startswith("iwf")] == [colour]
    assert len({k.get_color() for k in curves(plots.power(selfish, plots.power(selfish, ax)))}) == 2


@pytest.mark.slow
def test_a_sweep_is_labelled_in_words_marks_its_scale_and_shows_a_small_gap():
    grid = {"nodes.T1.max_power": [1.0, 10.0, 100.0], "nodes.T2.max_power": [3.0, 3.01]}
    swept = emulator.sweep(apart(BITS[1:]), grid)
    first, gaps, *_ = (figure := plots.sweep_overview(swept)).axes
    assert first.get_xlabel() == "power cap of T1, log scale"
    assert [text.get_text() for text in figure.legends[0].texts][1] == "power cap of T2 3.01"
    np.testing.assert_allclose(gaps.lines[1].get_ydata(), np.log2(4.01 / 4))
    grid["nodes.T2.max_power"] = [3.0, 3.01, 300.0]
    gaps = plots.sweep_overview(emulator.sweep(apart(BITS[1:]), grid)).axes[1]
    assert gaps.get_yscale() == "symlog" and "log scale" in gaps.get_ylabel()
    grid["nodes.T2.max_power"] = [3.0, 30.0]
    far = plots.sweep_overview(emulator.sweep(apart(BITS[1:]), grid))
    assert len(far.axes) == len(figure.axes) - 1


def test_a_cap_is_called_an_snr_only_over_unit_noise():
    assert key_label("topology.max_power_db", {"noise_power": 1.0}).startswith("SNR")
    assert key_label("topology.max_power_db", {"noise_power": 2.0}) == "power cap (dB)"


@pytest.mark.slow
def test_a_replay_tells_the_rate_and_refuses_subbands(tmp_path):
    replay = plots.replay(apart(BITS, {"links.l1.weight": 2.0}), trial=1)
    assert "weighted sum rate 13.00 bits" in replay.explain() and "target" not in replay.explain()
    assert replay.centralised_lead == pytest.approx(13, abs=1e-3)
    assert [trace.protocol for trace in replay.traces][:2] == ["full", "polite-rate"]
    fixed = {"training": {"protocol": "wmmse", "first_beams": "dft", "rounds": 0.5}}
    assert "Round 0. No sounding" in plots.replay("ic3-rate", fixed).explain()
    with pytest.raises(InputError, match=r"--set band\.subbands=1"):
        plots.replay("ic3", {"band.subbands": 2})


def font_of(characters, path):
    """Write a font in which each of these characters is a triangle."""
    pen, names = TTGlyphPen(None), [".notdef", "shape"]
    pen.moveTo((0, 0)), pen.lineTo((400, 700)), pen.lineTo((800, 0)), pen.closePath()
    builder = FontBuilder(1000, isTTF=True)
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap(dict.fromkeys(map(ord, characters), "shape"))
    builder.setupGlyf(dict.fromkeys(names, pen.glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (900, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Triangles", "styleName": "Regular", "psName": "Tri"})
    builder.setupOS2(), builder.setupPost(), builder.save(path)
    return path


@pytest.fixture
def only_bundled_fonts(monkeypatch):
    manager = font_manager.fontManager
    monkeypatch.setattr(manager, "ttflist", [f for f in manager.ttflist if "mpl-data" in f.fname])
    monkeypatch.setattr(fonts, "_add_new_fonts", lambda: None)
    fonts._family_with.cache_clear()
    yield manager
    fonts._family_with.cache_clear()


def test_chinese_names_are_drawn_if_a_font_has_them(only_bundled_fonts, tmp_path, ax):
    only_bundled_fonts.addfont(font_of("基站", tmp_path / "triangles.ttf"))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        plots.by_round(emulator.run(apart(BITS)), ax=ax, label="基站 1")
        # Outside the house style, matplotlib itself would warn of a character that it lacks.
        ax.figure.savefig(tmp_path / "a.png")
    assert ax.get_legend().texts[0].get_text() == "基站 1"


@pytest.mark.slow
def test_without_such_a_font_there_is_one_plain_warning(only_bundled_fonts, tmp_path, capsys):
    (tmp_path / "a.toml").write_text(
        'nodes = { "基站" = { antennas = 1 }, "用户" = { antennas = 1 } }\n'
        'links = { "链路" = { tx = "基站", rx = "用户", target_bits = 1 } }\n',
        "utf-8",
    )
    with warnings.catch_warnings(record=True) as others:
        warnings.simplefilter("always")
        status, _, errors = bmac(capsys, "run", tmp_path / "a.toml", "--plot", tmp_path / "a.png")
    assert status == 0 and errors.count("\n") == 1 and not others
    assert errors.startswith("warning: No installed font") and FontWarning.__name__ not in errors


def test_a_solution_has_a_cdf_too(ax):
    solution = emulator.solve("ic3", {"trials": 2})
    (steps,) = curves(plots.power_cdf(solution, ax))
    np.testing.assert_allclose(10 ** (steps.get_xdata()[1:] / 10), np.sort(solution.power, None))
    assert steps.get_label().startswith("centralised")
