"""Periodic orbits in the page: the branch, its period, and the orbit under the trajectory."""

import numpy as np
import pytest
from support.browser import expect


def test_dragging_past_the_hopf_point_brings_an_orbit(open_cells):
    tab = open_cells(
        "import epiwidgets as ew\nmodel = ew.load_model('sis-saturated-delay').with_values(tau=0.3)",
        "ew.Explorer(model, controls=['tau'], panels=['verdict', 'phase-plane', 'cycles', 'period'])",
    )
    plane, cycles, period = (tab.page.locator(f".epi-panel-{n}") for n in ("phase-plane", "cycles", "period"))
    expect(period).to_contain_text("No orbit from a Hopf point reaches")
    expect(cycles).to_contain_text("square-root law")
    expect(plane).not_to_contain_text("stable orbit")

    tab.drag(cycles.locator(".epi-handle"), 90, 0)
    expect(tab.page.locator(".epi-verdict")).to_contain_text("Unstable")
    expect(plane).to_contain_text("stable orbit")

    tab.type_value(tab.page.locator(".epi-control-tau input"), 1)
    expect(period).to_contain_text("period 11.93, and I swings from 0.376 to 10.5")
    expect(tab.page.locator(".epi-busy")).to_have_count(0)
    tab.settle()
    I = tab.curve(tab.figures(plane).first, "stable orbit")[:, 1]
    assert (np.nanmin(I), np.nanmax(I)) == pytest.approx((0.3757, 10.5114), abs=0.01)
    tab.assert_no_problems()
