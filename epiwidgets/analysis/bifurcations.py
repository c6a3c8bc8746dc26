"""The parameter values at which an equilibrium gains or loses stability."""

from collections.abc import Mapping

from epiwidgets.analysis.branches import branches
from epiwidgets.analysis.diagram import Bifurcation
from epiwidgets.analysis.equilibria import Equilibrium
from epiwidgets.model.model import Model

__all__ = ["Bifurcation", "bifurcations"]


def bifurcations(
    model: Model,
    parameter: str,
    low: float,
    high: float,
    at: Equilibrium | Mapping[str, float] | None = None,
    every: bool = False,
) -> list[Bifurcation]:
    """The bifurcations between `low` and `high`, in order of value, each located to 1e-6 relative or better.

    All branches of equilibria are followed, or only the one through the equilibrium `at`; a point that two
    branches share is listed once. `every=True` adds the crossings on a branch that is unstable already.
    """
    return list(branches(model, parameter, low, high, at, every=every).points)
