"""The deterministic solver beside jitcdde and SciPy, each at the loosest tolerance that will do."""

import statistics
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp

import epiwidgets as ew
from benchmarks.measure import Row, median_seconds
from benchmarks.peers import JitcddeSis

TOLERANCES = 10 ** -np.arange(3, 12.1, 0.25)
SCIPY_METHODS = ("RK23", "RK45", "DOP853", "Radau", "BDF", "LSODA")

Solver = Callable[[float], np.ndarray]


def loosest(solve: Solver, error: Callable[[np.ndarray], float], bound: float) -> tuple[float, float]:
    """The loosest tolerance at which the error is under `bound`, and that error."""
    for tolerance in TOLERANCES:
        if (reached := error(solve(tolerance))) < bound:
            return tolerance, reached
    raise RuntimeError(f"No tolerance gives an error under {bound:g}.")


def delay_run() -> Row:
    model = ew.load_model("sis-saturated-delay").with_values(tau=1)
    times = np.linspace(0, 200, 1001)
    peer = JitcddeSis(model.values)
    theirs = partial(peer.run, model.values, model.x0, times)
    exact = theirs(1e-11)

    def ours(rtol: float) -> np.ndarray:
        return ew.simulate(model, 200, times=times, rtol=rtol).values

    (our_rtol, our_error), (their_rtol, their_error) = (
        loosest(solve, lambda values: np.abs(values - exact).max(), 1e-4) for solve in (ours, theirs)
    )
    seconds = median_seconds(partial(ours, our_rtol), partial(theirs, their_rtol))
    note = f"errors {our_error:.1e} and {their_error:.1e}"
    return Row("sis-saturated-delay, τ = 1, t to 200", "jitcdde, compiled", *seconds, goal=25, note=note)


def ode_run() -> Row:
    model = ew.load_model("seir-saturated")
    times = np.linspace(0, 500, 1001)
    names = ("A", "mu", "beta", "alpha1", "alpha2", "sigma", "alpha", "gamma")
    births, mu, beta, alpha1, alpha2, sigma, alpha, gamma = (model.values[name] for name in names)

    def seir(_: float, x: np.ndarray) -> list[float]:
        S, E, I = x.tolist()
        incidence = beta * S * I / (1 + alpha1 * S + alpha2 * I)
        return [
            births - mu * S - incidence,
            incidence - (sigma + mu) * E,
            sigma * E - (mu + alpha + gamma) * I,
        ]

    def theirs(method: str, rtol: float) -> np.ndarray:
        return solve_ivp(seir, (0, 500), model.x0, method, times, rtol=rtol, atol=1e-3 * rtol).y

    def ours(rtol: float) -> np.ndarray:
        return ew.simulate(model, 500, times=times, rtol=rtol).values

    exact = theirs("DOP853", 1e-13)[:, 1:]

    def error(values: np.ndarray) -> float:
        return np.abs(values[:, 1:] / exact - 1).max()

    our_rtol, our_error = loosest(ours, error, 1e-6)
    matched = {method: loosest(partial(theirs, method), error, 1e-6) for method in SCIPY_METHODS}
    our_seconds, *their_seconds = median_seconds(
        partial(ours, our_rtol), *(partial(theirs, method, rtol) for method, (rtol, _) in matched.items())
    )
    fastest, method = min(zip(their_seconds, SCIPY_METHODS, strict=True))
    note = f"relative errors {our_error:.1e} and {matched[method][1]:.1e}"
    return Row(
        "seir-saturated, t to 500", f"solve_ivp's fastest ({method})", our_seconds, fastest, 15, note=note
    )


def new_equations() -> Row:
    model = ew.load_model("sis-saturated-delay").with_values(tau=1)
    times = np.linspace(0, 200, 1001)
    ew.simulate(model, 200)
    ours, theirs = [], []
    # A new number in the equations each time, so that neither side can have met them before.
    for factor in (1.001, 1.002, 1.003):
        text = (
            f"incidence = {factor}*beta*S*I(t - tau) / (1 + alpha*I(t - tau))\n"
            "S' = r*S*(1 - S/k) - incidence - d*S + gamma*I\n"
            "I' = incidence - (d + gamma)*I"
        )
        start = time.perf_counter()
        typed = ew.Model(text, parameters=dict(model.values), initial=dict(model.initial), infected=["I"])
        our_values = ew.simulate(typed, 200, times=times).values
        middle = time.perf_counter()
        their_values = JitcddeSis(model.values, factor).run(model.values, model.x0, times, 1e-7)
        theirs.append(time.perf_counter() - middle)
        ours.append(middle - start)
        np.testing.assert_allclose(our_values, their_values, atol=1e-2)
    return Row(
        "new equation text to first run",
        "jitcdde, compile and run",
        *map(statistics.median, (ours, theirs)),
        goal=10,
    )


def rows() -> Iterator[Row]:
    for benchmark in (delay_run, ode_run, new_equations):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # jitcdde remarks on each output inside a step
            row = benchmark()
        yield row
