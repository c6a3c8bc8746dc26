"""Iteration of maps, against plain Python and the papers' cases."""

import numpy as np
import pytest

import epiwidgets as ew


def test_all_states_advance_together():
    run = ew.simulate(ew.Model("a[n+1] = b\nb[n+1] = a + b", initial={"a": 0, "b": 1}), 10)
    assert run.t.tolist() == list(range(11))
    assert run["a"].tolist() == [0, 1, 1, 2, 3, 5, 8, 13, 21, 34, 55]


def test_chosen_steps_only():
    run = ew.simulate(ew.Model("x[n+1] = x + 2", initial={"x": -7}), 5_000_000, times=[0, 3, 3, 5_000_000])
    assert run["x"].tolist() == [-7, -1, -1, 9_999_993]


def test_the_si_map_agrees_with_plain_python():
    model = ew.load_model("si-saturated-map").with_preset("example-2")
    (S, I), expected = model.x0, []
    for _ in range(201):
        expected.append((S, I))
        new = 0.1 * S * I / (1 + 0.01 * S + 0.01 * I)
        S, I = S + 0.94 - 0.0001 * S - new, I + new - 1.0001 * I
    np.testing.assert_allclose(ew.simulate(model, 200).values.T, expected, rtol=1e-10)


def test_example_1_spirals_out_until_s_turns_negative():
    model = ew.load_model("si-saturated-map").with_preset("example-1")
    endemic = ew.equilibrium(model).state
    run = ew.simulate(model.with_initial(S=endemic["S"], I=1.05 * endemic["I"]), 5000)
    assert run.status == "negative"
    assert run.t[-1] == run.stopped_at == 2286
    assert run.message.startswith("S turns negative at step 2286")
    assert run["S"][-1] < 0 < run["S"][:-1].min()


def test_the_closed_curve():
    model = ew.load_model("si-saturated-map").with_preset("closed-curve")
    settled = ew.simulate(model, 200_000)["I"][100_000:]
    assert (settled.min(), settled.max()) == pytest.approx((1.5645, 3.8632), abs=5e-5)
    assert ew.simulate(model.with_values(alpha1=0.01), 20_000).status == "negative"


@pytest.mark.parametrize(
    ("rule", "step", "words"), [("x^2", 10, "without bound"), ("log(x)", 3, "no finite value")]
)
def test_a_diverging_map_ends_before_its_first_bad_value(rule, step, words):
    run = ew.simulate(ew.Model(f"x[n+1] = {rule}", initial={"x": 2}), 100)
    assert (run.status, run.stopped_at, run.t[-1]) == ("diverged", step, step - 1)
    assert words in run.message
    assert np.isfinite(run.values).all()


def test_a_rounding_error_below_zero_is_neither_reported_nor_clipped():
    model = ew.Model(
        "I[n+1] = I - a - b", parameters={"a": 0.1, "b": 0.2}, initial={"I": 0.3}, infected=["I"]
    )
    run = ew.simulate(model, 5)
    assert -1e-15 < run["I"][1] < 0
    assert run.stopped_at == 2
