"""What every group of benchmarks shares: the row that it reports, and the clock."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One comparison. The goal is to be `goal` times faster than the peer or, with `at_most`, to take no more
    than `goal` times what the peer takes."""

    work: str
    peer: str
    ours: float
    theirs: float
    goal: float
    at_most: bool = False
    unit: str = "s"  # or "bytes"
    note: str = ""

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs if self.at_most else self.theirs / self.ours

    @property
    def reached(self) -> bool:
        return self.ratio <= self.goal if self.at_most else self.ratio >= self.goal


def median_seconds(*works: Callable[[], object], rounds: int = 7) -> list[float]:
    """The median time of one call of each function, after a call to warm up.

    The functions take turns, so that a change in the machine's load falls on all alike, and a quick one is
    called often enough in each turn to fill about 50 ms.
    """
    for work in works:
        work()
    repeats = [max(1, int(0.05 / _seconds(work, 1))) for work in works]
    turns = [
        [_seconds(work, count) for work, count in zip(works, repeats, strict=True)] for _ in range(rounds)
    ]
    return [statistics.median(times) for times in zip(*turns, strict=True)]


def _seconds(work: Callable[[], object], repeats: int) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - start) / repeats
