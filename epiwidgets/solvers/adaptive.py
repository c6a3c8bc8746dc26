"""Runs an ODE or delay model: prepares the compiled stepper, and passes a stiff ODE on to SciPy."""

import math

import numpy as np

from epiwidgets.model import limits
from epiwidgets.model.model import Model
from epiwidgets.solvers.history import StatesAt, breakpoints, constant_past, fitted_past
from epiwidgets.solvers.outcome import NEGATIVE, STIFF, Outcome, finish
from epiwidgets.solvers.run import Run
from epiwidgets.solvers.stepper import advance

# Each step is held to this share of rtol, since the errors of the steps add up.
_STEP_SHARE = 0.1
# Error control cannot see a pulse in t that falls between its stages.
_FORCED_STEPS = 1000


def integrate(
    model: Model,
    end: float,
    times: np.ndarray,
    history: StatesAt | None,
    rtol: float,
    *,
    report_stop: bool = False,
    fixed_step: float | None = None,
) -> Run:
    """Integrate from 0 to `end`, with arguments that are already checked.

    `report_stop` ends a run that turns negative with the moment at which it does. `fixed_step` is the first
    and the longest step: with a loose `rtol` it shows the order of the method.
    """
    system = model.system
    state, delays = np.array(model.x0), np.array(model.delays)
    lags = delays.tolist()
    tolerance = _STEP_SHARE * rtol
    reach = max(lags, default=0.0)
    past = fitted_past(history, reach, tolerance) if history and reach > 0 else constant_past(state)
    stops = breakpoints(past.jumps, lags, float(end))

    reference = min((abs(value) for value in state.tolist() if value), default=1.0)
    peaks = np.maximum(state, reference)
    margin = rtol if model.infected else math.inf
    first_step = fixed_step or 1e-4 * min(end, 100.0)
    max_step = fixed_step or (end / _FORCED_STEPS if system.uses_time else end)
    max_steps = min(limits.MAX_SOLVER_STEPS, limits.MAX_SOLVER_WORK // (len(state) * (1 + len(lags))))
    values = np.empty((len(state), len(times)))
    outcome = Outcome(
        *advance(
            system.rhs_kernel.address, model.constants(), delays, past.knots, past.pieces, stops,
            state, peaks, reference, tolerance, margin, first_step, max_step, max_steps, times, values,
        )
    )  # fmt: skip
    if outcome.reason == STIFF:
        from epiwidgets.solvers.stiff import continue_stiff

        outcome = continue_stiff(model, outcome, end, state, peaks, rtol, margin, max_step, times, values)
    if report_stop and outcome.reason == NEGATIVE and times[outcome.written - 1] < outcome.time:
        times[outcome.written], values[:, outcome.written] = outcome.time, state
        outcome = outcome._replace(written=outcome.written + 1)
    return finish(model, times, values, outcome)
