"""The delayed SIS model, written for jitcdde."""

import contextlib
import tempfile
from collections.abc import Mapping

import numpy as np

_NAMES = ("r", "k", "d", "beta", "alpha", "gamma", "tau")


class JitcddeSis:
    """Compiled once; the parameters, the delay too, can then change from run to run."""

    def __init__(self, values: Mapping[str, float], incidence_factor: float = 1.0) -> None:
        from jitcdde import jitcdde, t, y
        from symengine import Symbol

        r, k, d, beta, alpha, gamma, tau = symbols = [Symbol(f"p_{name}") for name in _NAMES]
        incidence = incidence_factor * beta * y(0) * y(1, t - tau) / (1 + alpha * y(1, t - tau))
        equations = [
            r * y(0) * (1 - y(0) / k) - incidence - d * y(0) + gamma * y(1),
            incidence - (d + gamma) * y(1),
        ]
        self._solver = jitcdde(equations, control_pars=symbols, max_delay=values["tau"], verbose=False)
        # jitcdde builds with setuptools, which would read this project's pyproject.toml.
        with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):
            self._solver.compile_C(simplify=False)

    def run(
        self, values: Mapping[str, float], start: np.ndarray, times: np.ndarray, rtol: float
    ) -> np.ndarray:
        """The states at `times`, which begin at 0, with a row for each state."""
        solver = self._solver
        solver.max_delay = values["tau"]
        solver.purge_past()
        solver.constant_past(np.array(start))
        solver.set_parameters(*(values[name] for name in _NAMES))
        solver.set_integration_parameters(rtol=rtol, atol=1e-3 * rtol, first_step=1e-3, min_step=1e-14)
        solver.adjust_diff(1e-8)
        return np.array([start, *(solver.integrate(time) for time in times[1:])]).T
