"""An explorer in Chromium: dragging, typing, failing and recovering, and use without a mouse."""

import re

import numpy as np
import pytest
from support.browser import expect

TYPED = """ew.Explorer(
    ew.Model(
        "x' = a*x^2 - y\\ny' = x - y",
        parameters={"a": ew.Parameter(0, low=-2, high=2, meaning="<u>price</u> in $ and $")},
        initial={"x": 2, "y": 0},
    ),
    panels=["verdict", "time-series", "phase-plane"],
)"""


@pytest.fixture(scope="module")
def tab(open_cells):
    return open_cells("import epiwidgets as ew", "ew.HopfExplorer()", TYPED)


@pytest.fixture
def hopf(tab):
    explorer = tab.page.locator(".epi-explorer").first
    explorer.get_by_role("button", name="Reset").click()
    expect(box(explorer, "tau")).to_have_value("0.1")
    settle(tab, explorer)
    yield explorer
    tab.assert_no_problems()


def box(explorer, name):
    return explorer.locator(f".epi-control-{name} input")


def figure(explorer, panel):
    return explorer.locator(f".epi-panel-{panel} .bqplot.figure")


def ticks(explorer, panel):
    return figure(explorer, panel).locator(".tick text").all_text_contents()


def settle(tab, explorer):
    tab.settle()
    expect(explorer.locator(".epi-busy")).to_have_count(0)
    tab.settle()


def test_a_slider_moves_every_view_and_the_axes_wait_for_the_release(tab, hopf):
    before = ticks(hopf, "time-series")
    track = hopf.locator(".epi-control-tau .noUi-base").bounding_box()
    hopf.locator(".epi-control-tau .noUi-handle").hover()
    tab.page.mouse.down()
    tab.page.mouse.move(track["x"] + 0.5 * track["width"], track["y"], steps=8)
    expect(hopf.locator(".epi-verdict")).to_contain_text("is past the Hopf point τ₀ = 0.636")
    tab.settle(1)
    assert float(box(hopf, "tau").input_value()) == pytest.approx(1.5, abs=0.05)
    peak = tab.curve(figure(hopf, "time-series"), "I")[:, 1].max()
    assert peak > 12 and tab.curve(figure(hopf, "phase-plane"), "trajectory")[:, 1].max() == peak
    expect(hopf.locator(".epi-panel-roots .epi-note")).to_contain_text("rightmost 0.0")
    assert ticks(hopf, "time-series") == before
    tab.page.mouse.up()
    tab.until(lambda: ticks(hopf, "time-series") != before, "the axis to follow")


def test_dragging_the_start_moves_its_controls_and_the_run(tab, hopf):
    hopf.get_by_role("button", name="More").click()
    expect(box(hopf, "I")).to_have_value("2")
    tab.drag(figure(hopf, "phase-plane").locator(".epi-handle"), -50, -40)
    start = [float(box(hopf, name).input_value()) for name in "SI"]
    assert start[0] < 2.7 and start[1] > 2.5
    np.testing.assert_allclose(tab.curve(figure(hopf, "phase-plane"), "trajectory")[0], start, rtol=1e-6)
    hopf.get_by_role("button", name="More").click()


def test_dragging_the_marker_moves_the_slider_and_the_verdict(tab, hopf):
    tab.drag(figure(hopf, "cycles").locator(".epi-handle"), 160, 10, steps=12)
    expect(hopf.locator(".epi-verdict")).to_contain_text("Unstable")
    tau = float(box(hopf, "tau").input_value())
    handle = hopf.locator(".epi-control-tau .noUi-handle")
    assert 0.9 < tau < 1.8 and float(handle.get_attribute("aria-valuenow")) == pytest.approx(100 * tau)


def test_a_typed_value_is_not_rounded_and_a_bad_one_is_explained(tab, hopf):
    tab.type_value(box(hopf, "tau"), "0.5499")
    expect(hopf.locator(".epi-verdict")).to_contain_text("growth rate −0.0125")
    tab.type_value(box(hopf, "tau"), "-1")
    expect(hopf.locator(".epi-message")).to_contain_text("negative")
    expect(box(hopf, "tau")).to_have_value("0.5499")
    tab.type_value(box(hopf, "tau"), "3.5")
    expect(hopf.locator(".epi-verdict")).to_contain_text("τ = 3.50")
    expect(hopf.locator(".epi-message")).to_have_text("")
    expect(box(hopf, "tau")).to_have_value("3.5")


def test_a_run_that_blows_up_is_a_sentence_and_recovers(tab):
    explorer = tab.page.locator(".epi-explorer").last
    explorer.scroll_into_view_if_needed()
    expect(explorer.locator(".epi-control-a")).to_contain_text("<u>price</u> in $ and $")
    note, series = explorer.locator(".epi-panel-time-series .epi-note"), figure(explorer, "time-series")
    before = tab.curve(series, "x")
    tab.type_value(box(explorer, "a"), 2)
    expect(note).to_contain_text("t = 0.2")
    assert tab.curve(series, "x")[-1, 0] < 0.3
    tab.type_value(box(explorer, "a"), 0)
    expect(note).to_have_text("")
    np.testing.assert_array_equal(tab.curve(series, "x"), before)
    tab.assert_no_problems()


def test_keyboard_and_screen_reader(tab, hopf):
    verdict = hopf.get_by_role("status").filter(has_text="Stable").element_handle()
    box(hopf, "tau").focus()
    tab.page.keyboard.press("Tab")
    slider = hopf.get_by_role("slider", name=re.compile("τ latent period"))
    expect(slider).to_be_focused()
    tab.page.keyboard.press("ArrowRight")
    expect(slider).to_have_attribute("aria-valuetext", "0.11")
    # The region is the same element as before, or nothing would be announced.
    assert verdict.evaluate("region => region.isConnected") and "τ = 0.110" in verdict.inner_text()
    expect(hopf.get_by_role("textbox", name="τ latent period")).to_have_value("0.11")
    expect(hopf.get_by_role("img", name="Phase plane: infectious, I against susceptible, S")).to_be_visible()


def test_controls_and_plots_share_a_laptop_screen(tab, hopf):
    top = hopf.bounding_box()["y"]
    parts = [*hopf.locator(".bqplot.figure").all(), *hopf.locator(".epi-control:visible").all()]
    assert len(parts) == 11
    assert max(part.bounding_box()["y"] + part.bounding_box()["height"] for part in parts) - top < 660


def test_on_a_phone_the_slider_stays_in_view_of_the_last_plot(tab, hopf):
    tab.page.set_viewport_size({"width": 400, "height": 760})
    try:
        last = figure(hopf, "cycles")
        last.evaluate("figure => figure.scrollIntoView({block: 'end'})")
        expect(last).to_be_in_viewport(ratio=0.95)
        expect(hopf.locator(".epi-control-tau")).to_be_in_viewport(ratio=0.95)
        controls = hopf.locator(".epi-controls").bounding_box()
        assert controls["y"] + controls["height"] < last.bounding_box()["y"]
        assert tab.page.evaluate("document.documentElement.scrollWidth") <= 400
    finally:
        tab.page.set_viewport_size({"width": 1366, "height": 768})
