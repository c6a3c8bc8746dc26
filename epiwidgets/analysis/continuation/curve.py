"""The curve that one equilibrium traces as a parameter changes, and Newton's method for points on it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from epiwidgets.analysis.continuation.axis import Axis
from epiwidgets.analysis.linear import NotDifferentiable
from epiwidgets.analysis.spectrum import Extent, Spectrum, spectrum
from epiwidgets.errors import AnalysisError, ModelError
from epiwidgets.model.model import Model
from epiwidgets.solvers.balance.equations import Balance
from epiwidgets.solvers.balance.terms import EPSILON

_DIFFERENCE = 1e-7

Equations = tuple[Balance, np.ndarray]


@dataclass(eq=False)
class Node:
    """A point of a curve: its coordinates y (states, then the parameter) and the unit tangent there.

    `slopes` are the derivatives of the equations by y.
    """

    y: np.ndarray
    tangent: np.ndarray
    x: np.ndarray
    value: float
    balance: Balance = field(repr=False)
    extent: Extent
    slopes: np.ndarray = field(repr=False)

    @property
    def orientation(self) -> float:
        """A sign that is constant along a curve, except where another crosses it."""
        return float(np.linalg.slogdet(np.vstack([self.slopes, self.tangent]))[0])

    @cached_property
    def spectrum(self) -> Spectrum | None:
        """None where the equations have no derivative."""
        try:
            return spectrum(self.balance, self.x, self.extent)
        except NotDifferentiable:
            return None


@dataclass
class Curve:
    """The equilibria whose non-zero states are `support`.

    Populations are followed in log(x): that spans decades, and cannot slip onto the disease-free branch where
    the two meet. States of either sign are followed in asinh(x / scales).
    """

    model: Model
    parameter: str
    axis: Axis
    support: np.ndarray
    scales: np.ndarray | None
    extent: Extent
    nodes: list[Node] = field(default_factory=list)

    def coordinates(self, x: np.ndarray, value: float) -> np.ndarray:
        states = np.log(x[self.support]) if self.scales is None else np.arcsinh(x / self.scales)
        return np.append(states, self.axis.coordinate(value))

    def correct(self, guess: np.ndarray, heading: np.ndarray, iterations: int = 8) -> Node | None:
        """The point near `guess` in the plane across `heading`, or at its parameter if that crosses well."""
        y = guess.copy()
        hold = abs(heading[-1]) > 0.5
        here = self._equations(y[-1])
        beside, moved = None, np.inf
        with np.errstate(all="ignore"):
            for _ in range(iterations):
                if here is None:
                    return None
                # A held parameter needs its derivative only for the tangent, and once is enough.
                if beside is None or not hold:
                    nudge = min(max(_DIFFERENCE, here[0].noise ** 0.5), 1e-2)
                    nudge = nudge if y[-1] < sum(self.axis.ends) / 2 else -nudge
                    if (beside := self._equations(y[-1] + nudge)) is None:
                        return None
                x, residual, slopes = self._linearise(y, here, beside, nudge)
                if not (np.isfinite(slopes).all() and np.isfinite(residual).all()):
                    return None
                if (
                    moved < min(1e-9 + 10 * here[0].noise, 1e-5)
                    or np.abs(residual).max(initial=0.0) <= 2 * EPSILON
                ):
                    tangent = np.linalg.svd(slopes)[2][-1] if len(slopes) else np.ones(1)
                    tangent = tangent if tangent @ heading >= 0 else -tangent
                    return Node(y, tangent, x, self.axis.value(y[-1]), here[0], self.extent, slopes)
                try:
                    if hold:
                        step = np.append(np.linalg.solve(slopes[:, :-1], residual), 0.0)
                    else:
                        step = np.linalg.solve(np.vstack([slopes, heading]), np.append(residual, 0.0))
                except np.linalg.LinAlgError:
                    return None
                y -= step
                if (moved := np.abs(step).max()) > 3:
                    return None
                here = here if hold else self._equations(y[-1])
        return None

    def between(self, a: Node, b: Node, share: float) -> Node | None:
        """The point of the curve that lies this share of the way along the chord from a to b."""
        chord = b.y - a.y
        length = np.linalg.norm(chord)
        guess = a.y + share * chord
        node = self.correct(guess, chord / length, iterations=30)
        return node if node is not None and np.linalg.norm(node.y - guess) <= 0.5 * length + 1e-7 else None

    def direction_at(self, y: np.ndarray) -> np.ndarray | None:
        """The tangent that the equations give at y, which need not be on the curve; of either sign."""
        here, beside = self._equations(y[-1]), self._equations(y[-1] + 1e-10)
        if here is None or beside is None:
            return None
        with np.errstate(all="ignore"):
            slopes = self._linearise(y, here, beside, 1e-10)[2]
        return np.linalg.svd(slopes)[2][-1] if len(slopes) and np.isfinite(slopes).all() else None

    def breaks_before(self, y: np.ndarray) -> bool:
        """Whether at y, a hair beyond the curve's end, the equations jump, fail or drown in rounding."""
        if (here := self._equations(y[-1])) is None or here[0].noise > 1e-7:
            return True
        with np.errstate(all="ignore"):
            return not np.abs(self._linearise(y, here, here, 1.0)[1]).max(initial=0.0) < 1e-4

    def passes(self, y: np.ndarray, nodes: list[Node]) -> bool:
        """Whether the equilibrium at y lies on the stretch through `nodes`."""
        points = np.array([node.y for node in nodes])
        if np.abs(points - y).max(axis=1).min() < 1e-6:
            return True
        chords = np.diff(points, axis=0)
        lengths = np.maximum(np.linalg.norm(chords, axis=1), 1e-100)
        shares = ((y - points[:-1]) * chords).sum(axis=1) / lengths**2
        gaps = np.linalg.norm(points[:-1] + shares.clip(0, 1)[:, None] * chords - y, axis=1)
        for k in np.flatnonzero(gaps < 0.15 * lengths):
            heading, guess = chords[k] / lengths[k], points[k] + shares[k] * chords[k]
            if abs(heading[-1]) > 0.5:
                guess += (y[-1] - guess[-1]) / heading[-1] * heading
                guess[-1] = y[-1]
            node = self.correct(guess, heading) if gaps[k] > 1e-6 else None
            if gaps[k] <= 1e-6 or (node is not None and np.abs(node.y - y).max() < 1e-5):
                return True
        return False

    def _equations(self, coordinate: float) -> Equations | None:
        try:
            balance = Balance(self.model.with_values(**{self.parameter: self.axis.value(coordinate)}))
        except (AnalysisError, ModelError):
            return None
        rows = balance.square_rows(self.support)
        return None if rows is None else (balance, rows)

    def _linearise(
        self, y: np.ndarray, here: Equations, beside: Equations, nudge: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The state, the scaled residuals, and their derivatives by y."""
        if self.scales is None:
            x = np.zeros(len(self.support))
            x[self.support] = stretch = np.exp(y[:-1])
        else:
            x, stretch = self.scales * np.sinh(y[:-1]), self.scales * np.cosh(y[:-1])
        flows = here[0].flows(here[1], x)
        values = flows[:, :, -1]
        by_parameter = (beside[0].flows(beside[1], x)[:, :, -1] - values) / nudge
        gain, loss = np.concatenate(
            [flows[:, :, :-1][:, :, self.support] * stretch, by_parameter[..., None]], 2
        )
        residual, total = values[0] - values[1], values[0] + values[1]
        slopes = gain - loss
        size = np.maximum(total + np.abs(slopes[:, :-1]).sum(axis=1), 1e-300)
        if self.scales is None:
            # Differentiating residual / total removes the factor I that all terms of I' share.
            slopes -= np.where(values.all(axis=0), residual / total, 0.0)[:, None] * (gain + loss)
        return x, residual / size, slopes / size[:, None]
