"""Every number and claim in the prose of lesson 1."""

import numpy as np
import pytest
from support.lessons import Lesson

import epiwidgets as ew


@pytest.fixture(scope="module")
def lesson():
    with Lesson("1-r0") as lesson:
        yield lesson


def disease_free(model):
    return next(point for point in ew.equilibria(model) if point.kind == "disease-free")


def early_growth(model):
    return ew.stability(model, at=disease_free(model)).growth_rate


def third_way(model):
    return disease_free(model).state["S"] / ew.equilibrium(model).state["S"]


def last_cases(model, end=600):
    return ew.simulate(model, end)["I"][-1]


def test_questions_tables_and_steps_work(lesson):
    lesson.check_questions()


def test_numbers(lesson):
    sis, saturated, quadratic, threshold = (lesson[name] for name in ("sis", "saturated", "quadratic", "T"))
    cure = lesson.question("treatment shortens").answer
    lesson.check_numbers(
        {
            "N = 100": sum(sis.initial.values()),
            "infects 0.7 people": ew.r0(lesson["other"]) * lesson["other"].values["gamma"],
            "for 2.5 units": 1 / lesson["other"].values["gamma"],
            "λ = 0.6": lesson["growth"](),
            "λ/γ = 3": lesson["growth"]() / sis.values["gamma"],
            "S^* = 40": ew.equilibrium(sis).state["S"],
            "R₀ = 2.5": ew.r0(sis),
            "from 0.005 to 0.002": (sis.values["beta"], ew.bifurcations(sis, "beta", 0.001, 0.01)[0].value),
            "39.21": disease_free(saturated).state["S"],
            "14.25": third_way(saturated),
            "1.8693": threshold(**saturated.values),
            "17.86": ew.r0(saturated),
            "8.93": ew.r0(lesson.step("Halve β")),
            "0.02632": lesson["critical"](),
            "46.5%": 100 * (1 - 1 / threshold(**saturated.values)),
            "23.62": ew.r0(quadratic),
            "4.8602": third_way(quadratic),
            "0.0486": ew.r0(lesson.step("example 1")) ** 0.5,
            "(0.9682, 0.2366)": ew.equilibrium(quadratic).x,
            "(2.7522, 2.4847)": ew.equilibrium(saturated).x,
            "from 5 time units to 2": (1 / sis.values["gamma"], 1 / cure),
        },
        quoted=["(2.7312, 2.3906)"],
    )


@pytest.mark.parametrize(
    ("prompt", "by_hand"),
    [
        ("for a disease with", 0.007 * 100 / 0.4),
        ("another outbreak", 1 + 0.6 / 0.2),
        ("With R₀ = 2.5", 60),
        ("at the paper's values", 0.47 * 39.21 / (0.964 + 0.068)),
        ("fall from 0.47", 100 * (1 - 1 / 17.86)),
        ("printed point", 1.9 * 2.7312 * (1 - 2.7312 / 79.6) - 0.964 * (2.7312 + 2.3906)),
        ("treatment shortens", 0.005 * 100),
        ("Below what capacity", 20 / 23.62**0.5),
    ],
)
def test_an_answer_follows_from_the_numbers_on_the_page(lesson, prompt, by_hand):
    assert lesson.question(prompt).answer == pytest.approx(by_hand, rel=2e-4)


def test_a_large_start_does_not_save_a_disease_below_the_threshold(lesson):
    assert last_cases(lesson.step("start with one case")) == pytest.approx(60, rel=1e-4)
    cut = lesson.step("start with 50 cases")
    assert ew.r0(cut) < 1 and last_cases(cut) < 1e-6


def test_doubling_both_rates_gives_the_same_outbreak_twice_as_fast(lesson):
    slow, fast = ew.simulate(lesson.step("first disease"), 40), ew.simulate(lesson.step("Double both"), 20)
    np.testing.assert_allclose(fast["I"], slow["I"], rtol=1e-4)


@pytest.mark.parametrize("step", ["read the endemic level", "just above the threshold"])
def test_the_three_ways_agree_and_the_eigenvalues_are_opposite(lesson, step):
    model = lesson.step(step)
    r0, gamma = ew.r0(model), model.values["gamma"]
    assert [1 + early_growth(model) / gamma, third_way(model)] == pytest.approx([r0, r0])
    assert ew.equilibrium(model).state["I"] == pytest.approx(100 * (1 - 1 / r0))
    assert ew.stability(model).growth_rate == pytest.approx(-early_growth(model))


def test_stability_is_exchanged_where_r0_is_one(lesson):
    (point,) = ew.bifurcations(lesson["sis"], "beta", 0, 0.01)
    assert point.kind == "transcritical" and point.state["I"] == pytest.approx(0, abs=1e-4)
    assert ew.r0(lesson["sis"].with_values(beta=point.value)) == pytest.approx(1)
    below = lesson.step("below it")
    assert [point.kind for point in ew.equilibria(below)] == ["disease-free"] and ew.stability(below).stable


@pytest.mark.parametrize("step", ["No saturation", "The paper's value", "Strong saturation"])
def test_saturation_leaves_r0_and_the_early_growth_alone_but_not_the_third_way(lesson, step):
    model, r0 = lesson.step(step), ew.r0(lesson["saturated"])
    values, cases = model.values, ew.equilibrium(model).state["I"]
    assert ew.r0(model) == pytest.approx(r0)
    assert 1 + early_growth(model) / (values["d"] + values["gamma"]) == pytest.approx(r0)
    assert third_way(model) == pytest.approx(r0 / (1 + values["alpha"] * cases))
    assert last_cases(model) == pytest.approx(cases, rel=1e-3)


def test_the_two_formulas_cross_one_together(lesson):
    _, r0, threshold = np.array(lesson.table("two formulas")).T
    assert (r0[3], threshold[3]) == pytest.approx((1, 1))
    assert list(np.delete(r0, 3) > 1) == list(np.delete(threshold, 3) > 1) == [True, True, True, False]
    assert threshold[1] > 0.9 * threshold[0]
    assert last_cases(lesson.step("Cut β to 0.03")) > 0.1 and last_cases(lesson.step("Cut β to 0.02")) < 1e-6


def test_halving_beta_raises_the_number_of_cases_but_lowers_their_share(lesson):
    (S, I), (S_cut, I_cut) = (
        ew.equilibrium(model).x for model in (lesson["saturated"], lesson.step("Halve β"))
    )
    assert I_cut > I and I_cut / (S_cut + I_cut) < I / (S + I)


def test_with_quadratic_incidence_r0_goes_with_the_square_of_the_population(lesson):
    model = lesson.step("example 2")
    assert ew.r0(lesson.step("Halve the capacity")) == pytest.approx(ew.r0(model) / 4)
    assert third_way(model) == pytest.approx(ew.r0(model) ** 0.5)


def test_the_full_explorer_s_two_puzzles_have_the_answers_implied(lesson):
    model = lesson["saturated"]
    for start in ({"S": 0.1, "I": 0.01}, {"S": 70, "I": 0.01}, {"S": 1, "I": 40}):
        assert last_cases(model.with_initial(**start)) == pytest.approx(2.48474, rel=1e-4)
    assert ew.r0(model.with_values(k=model.parameters["k"].low)) < 1


def test_the_paper_s_quadratic_gives_its_equilibrium_and_with_the_factor_ours(lesson):
    model = lesson["saturated"]
    r, k, d, beta, alpha, gamma = (model.values[name] for name in ("r", "k", "d", "beta", "alpha", "gamma"))

    def root(factor):
        constant = r * (d + gamma) + k * beta * (d - r)
        linear = (constant + r * (d + gamma)) * alpha + factor * k * beta**2 * d
        return np.roots([r * (d + gamma) * alpha**2, linear, constant]).max()

    assert root(1) == pytest.approx(2.3906, abs=1e-4)
    assert root(1 / (d + gamma)) == pytest.approx(ew.equilibrium(model).state["I"])
