"""Where to look for a periodic orbit: at the end of a run, at its first return, and around each focus."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from epiwidgets.analysis.equilibria import equilibria
from epiwidgets.analysis.periodic.collocation import NoOrbit, Orbit, solve
from epiwidgets.analysis.periodic.continuation import between, follow, hopf_start
from epiwidgets.analysis.periodic.field import Coordinates, Field
from epiwidgets.analysis.periodic.mesh import Mesh
from epiwidgets.analysis.progress import checkpoint
from epiwidgets.analysis.stability import stability
from epiwidgets.errors import AnalysisError
from epiwidgets.model.model import Model
from epiwidgets.solvers.simulate import simulate

Found = tuple[Field, Orbit]

_SPANS = (4, 40, 400)
# Shares of a run, in geometric progression: any period is then sampled about equally well.
_OFFSETS = np.append(0.0, np.geomspace(1e-7, 0.5, 12_000))
_RETURNS_TRIED = 4
_GUESS_INTERVALS = 60
_PAIRS_TRIED = 3
_LIGHTLY_DAMPED = 0.02
_MAX_PERIOD_GROWTH = 12
_DAMPING_STEPS = 80


def candidates(model: Model, near: np.ndarray | None) -> Iterator[Found]:
    """Rough orbits, the cheapest to find first. The same orbit may come more than once."""
    if near is not None:
        yield from _first_returns(model, near)
    yield from _attractors(model, model.x0 if near is None else near)
    try:
        spectra = [(point.x, stability(model, at=point)) for point in equilibria(model)]
    except AnalysisError:
        return
    for x, spectrum in spectra:
        if not spectrum.stable and (x.all() or not model.infected):
            nudge = 0.01 * np.where(x == 0, np.abs(model.x0).max() or 1.0, x)
            yield from _attractors(model, x + nudge * np.cos(np.arange(len(x))))
    for x, spectrum in spectra:
        pairs = [root for root in spectrum.eigenvalues if root.imag > 0][:_PAIRS_TRIED]
        for rank, root in enumerate(pairs):
            if rank == 0 or root.real > -_LIGHTLY_DAMPED * root.imag:
                yield from _around_focus(model, x, root)


def _starting_at(model: Model, x: np.ndarray) -> Model:
    return model.with_initial(**dict(zip(model.states, x.tolist(), strict=True)))


def _attractors(model: Model, start: np.ndarray) -> Iterator[Found]:
    """Orbits that a run from `start` settles on."""
    for spans in _SPANS:
        checkpoint()
        end = spans * max(model.span, 5 * model.delays.max(initial=0))
        run = simulate(_starting_at(model, start), end, times=end * (1 - _OFFSETS[::-1]))
        if run.status != "ok" or (np.ptp(run.values, axis=1) <= 1e-5 * np.abs(run.values).max(axis=1)).all():
            return
        settled = False
        for field, orbit in _loops(model, end * _OFFSETS, run.values.T[::-1], backward=True):
            settled = True
            yield field, orbit
        if settled:
            return


def _first_returns(model: Model, start: np.ndarray) -> Iterator[Found]:
    """Orbits that pass close to `start`: a run shadows one for a while even if it is unstable."""
    end = _SPANS[0] * model.span
    run = simulate(_starting_at(model, start), end, times=2 * end * _OFFSETS)
    if len(run.t) > 2:
        yield from _loops(model, run.t, run.values.T, backward=False)


def _loops(model: Model, offsets: np.ndarray, states: np.ndarray, backward: bool) -> Iterator[Found]:
    """Orbits near the stretches of a run that come back to its first sample, `offsets` away in time."""
    with np.errstate(all="ignore"):
        moves = Coordinates(model, states).from_states(states)
        moves -= moves[0]
        distance = np.linalg.norm(moves, axis=1)
        furthest = np.maximum.accumulate(distance)
        ahead = (
            moves
            @ moves[np.argmax(distance > 1e-3 * np.median(distance[distance > 0] if distance.any() else 0))]
        )
    returns = np.flatnonzero((ahead[:-1] < 0) & (ahead[1:] >= 0) & (distance[1:] < 0.3 * furthest[1:])) + 1
    for last in returns[:_RETURNS_TRIED]:
        period = np.interp(0, ahead[last - 1 : last + 1], offsets[last - 1 : last + 1])
        field = Field(model, Coordinates(model, states[: last + 1]))
        phases, values = offsets[: last + 1] / period, field.coordinates.from_states(states[: last + 1])
        if backward:
            phases, values = 1 - phases[::-1], values[::-1]
        with suppress(NoOrbit):
            yield field, _close_loop(field, phases, values, period)


def _close_loop(field: Field, phases: np.ndarray, values: np.ndarray, period: float) -> Orbit:
    travel = np.linalg.norm(np.diff(values, axis=0), axis=1)
    mesh = Mesh.sharing(phases, travel / travel.sum() + np.diff(phases), _GUESS_INTERVALS)
    profile = np.column_stack([np.interp(np.append(0, mesh.nodes), phases, column) for column in values.T])
    guess = Orbit(mesh, profile[1:] - np.outer(mesh.nodes, profile[-1] - profile[0]), math.log(period))
    if not guess.amplitude > 1e-7:
        raise NoOrbit
    try:
        orbit = solve(lambda _: field, guess, iterations=15)[0]
    except NoOrbit:
        # A run that closes so well deserves a better answer than that there is no orbit.
        if np.abs(profile[-1] - profile[0]).max() < 1e-4 * guess.amplitude:
            return guess
        raise
    # A loop taken twice solves the same equations.
    for laps in range(2, _RETURNS_TRIED + 1):
        later = orbit.mesh.interpolate(orbit.values, orbit.mesh.nodes + 1 / laps)
        if np.abs(later - orbit.values).max() < 1e-2 * orbit.amplitude:
            lap = orbit.mesh.interpolate(orbit.values, orbit.mesh.nodes / laps)
            return solve(lambda _: field, Orbit(orbit.mesh, lap, orbit.log_period - math.log(laps)))[0]
    return orbit


def _around_focus(model: Model, x: np.ndarray, root: complex) -> Iterator[Found]:
    """Orbits, stable or not, on the branch that grows from a focus once damping puts `root` on the axis."""
    coordinates = Coordinates(model, x[None])
    centre = coordinates.from_states(x)

    def family(position: float) -> Field:
        return Field(model, coordinates, position * root.imag, centre)

    start = root.real / root.imag
    with suppress(NoOrbit):
        before, direction = hopf_start(family, start, centre, root.imag)
        if model.infected and np.abs(direction.values[:, x == 0]).max(initial=0) > 1e-9:
            return  # an empty class cannot oscillate without turning negative
        for after in islice(follow(family, before, direction, stride=0.25), _DAMPING_STEPS):
            if before.position * after.position < 0:
                with suppress(NoOrbit):
                    yield family(0.0), between(family, before, after, 0.0)
            negative = model.infected and (coordinates.to_states(after.values) < -1e-7 * x.max()).any()
            slow = after.period * root.imag > 2 * math.pi * _MAX_PERIOD_GROWTH
            if negative or slow or abs(after.position) > abs(start) + 2:
                return
            before = after
