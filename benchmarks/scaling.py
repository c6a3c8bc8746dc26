"""Ten times the work should take about ten times the time and memory, not a hundred."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count

import numpy as np

import epiwidgets as ew
from benchmarks.measure import Row, median_seconds

# Linear growth, with room for the timer's noise and the processor's caches.
GOAL = 13


def peak_bytes(work: Callable[[], object]) -> int:
    """The most memory that Python, NumPy and Numba hold at once for this work."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def growth(name: str, work: Callable[[int], object]) -> Iterator[Row]:
    large, small = partial(work, 10), partial(work, 1)
    yield Row(f"time, ten times {name}", "once", *median_seconds(large, small, rounds=5), GOAL, at_most=True)
    sizes = peak_bytes(large), peak_bytes(small)
    yield Row(f"memory, ten times {name}", "once", *sizes, GOAL, at_most=True, unit="bytes")


def rows() -> Iterator[Row]:
    delayed = ew.load_model("sis-saturated-delay").with_values(tau=1)
    stepped = ew.load_model("si-saturated-map").with_preset("closed-curve")

    def span(factor: int) -> None:
        assert (
            ew.simulate(delayed, 2000 * factor, np.linspace(0, 2000 * factor, 10_000 * factor)).status == "ok"
        )

    def steps(factor: int) -> None:
        assert ew.simulate(stepped, 50_000 * factor).status == "ok"

    calls = count(1)

    def unseen() -> ew.Model:
        """Analyses remember their answers, so each call gets a model that differs by a hair."""
        return delayed.with_values(alpha=0.102 + 1e-9 * next(calls))

    def sweep(factor: int) -> None:
        model = unseen()
        for tau in np.linspace(0.01, 3, 50 * factor):
            ew.stability(model.with_values(tau=tau))

    def search(factor: int) -> None:
        ew.bifurcations(unseen(), "tau", 0, 3 * factor)

    yield from growth("the span of a delay model", span)
    yield from growth("the steps of a map", steps)
    yield from growth("the values in a sweep of stability", sweep)
    yield from growth("the range of a search for bifurcations", search)
