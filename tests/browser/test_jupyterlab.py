"""From the address that `epiwidgets lab` prints to a working lesson."""

import numpy as np
from support.browser import expect


def test_the_hopf_lesson_works_in_jupyterlab(lab_server, new_tab):
    tab = new_tab(lab_server)
    page = tab.page
    page.goto(lab_server.printed_url)
    page.get_by_role("link", name="The Hopf bifurcation").click()
    expect(page.locator(".lm-DockPanel-tabBar .lm-mod-current")).to_contain_text("3-hopf.ipynb")
    tab.run_all_in_lab()
    expect(page.locator(".jp-MarkdownOutput mjx-container").first).to_be_attached()
    expect(page.get_by_text("Jupyter news")).to_have_count(0)

    question = page.get_by_text("They rise and fall for ever", exact=False).locator("visible=true").last
    card = page.locator(".jp-OutputArea-output", has=question)
    card.scroll_into_view_if_needed()
    before = card.inner_text()
    card.get_by_role("radio").last.check()
    card.get_by_role("button", name="Check").click()
    tab.until(lambda: len(card.inner_text()) > len(before), "the question's reply")

    explorer = page.locator(".epi-explorer").first
    explorer.scroll_into_view_if_needed()
    series = tab.figures(explorer.locator(".epi-panel-time-series"))

    def late_swing():
        return max(np.ptp(points[-100:, 1]) for _, points in tab.curves(series))

    expect(explorer.locator(".epi-verdict")).to_contain_text("Stable")
    tab.until(lambda: tab.curves(series), "the time series")
    assert late_swing() < 0.01
    tab.move_slider(explorer.locator(".epi-control-tau .widget-slider"), 0.7)
    expect(explorer.locator(".epi-verdict")).to_contain_text("Unstable")
    tab.until(lambda: late_swing() > 1, "waves")

    def starts():
        return [points[0, 1] for _, points in tab.curves(series)]

    before = starts()
    tab.drag(explorer.locator(".epi-panel-phase-plane .epi-handle"), 25, -20)
    tab.until(lambda: starts() != before, "the start to follow the point")
    tab.assert_no_problems()
