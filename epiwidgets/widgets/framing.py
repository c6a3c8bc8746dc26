"""Where an axis ends and where its ticks go."""

import math

import numpy as np
from numpy.typing import ArrayLike

from epiwidgets.widgets.notches import round_step

Limits = tuple[float, float]

# Data travel as float32, which ends near 3e38.
LARGEST = 1e30
_MARGIN = 0.08
# Limits stay as they are while the data fill at least this share of them.
_SMALLEST_SHARE = 0.4


def extent(data: ArrayLike, log: bool = False) -> Limits | None:
    """The least and greatest value that an axis can show, or None if there is none."""
    pieces = data if isinstance(data, list | tuple) else [data]
    values = np.concatenate([np.empty(0), *(np.ravel(piece) for piece in pieces)]).astype(float)
    values = values[np.isfinite(values) & (values > 0)] if log else values[np.isfinite(values)]
    if not values.size:
        return None
    low, high = np.clip([values.min(), values.max()], 1 / LARGEST if log else -LARGEST, LARGEST)
    return float(low), float(high)


def framed(data: Limits, present: Limits | None, log: bool = False) -> Limits:
    """Limits for data of this extent: the present ones, unless the data leave them or shrink to a corner."""
    if log:
        before = None if present is None else (math.log10(present[0]), math.log10(present[1]))
        after = framed((math.log10(data[0]), math.log10(data[1])), before)
        return present if present and after == before else (10.0 ** after[0], 10.0 ** after[1])
    low, high = data
    if high - low <= 1e-6 * max(abs(low), abs(high), 1 / LARGEST):
        half = 0.1 * abs(high) if abs(high) > 1 / LARGEST else 0.5
        low, high = (0.0, 2 * half) if 0 <= low <= 1 / LARGEST else (low - half, high + half)
    if present and present[0] <= low and high <= present[1]:  # noqa: SIM102
        if high - low >= _SMALLEST_SHARE * (present[1] - present[0]):
            return present
    margin = _MARGIN * (high - low)
    # Counts start at zero; a sliver below it keeps a curve that lies on the axis visible.
    floor = -margin / 4 if -margin / 8 <= low < margin else low - margin
    return floor, high + margin


def ticks(limits: Limits, log: bool = False) -> np.ndarray:
    """Three to seven round values inside the limits."""
    low, high = limits
    if log and high >= 100 * low:
        first, last = math.ceil(math.log10(low) - 1e-9), math.floor(math.log10(high) + 1e-9)
        stride = (last - first) // 6 + 1
        return np.array([float(f"1e{k}") for k in range(first, last + 1) if k % stride == 0])
    if log and high >= 8 * low:
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        return np.array([v for k in powers for m in (1, 2, 5) if low <= (v := float(f"{m}e{k}")) <= high])
    step = round_step((high - low) / 2.8)
    return step * np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)


def tick_format(values: np.ndarray) -> str:
    """A d3 format that tells the ticks apart and fits in the margin."""
    digits = next((d for d in range(1, 12) if all(math.isclose(float(f"{v:.{d}g}"), v) for v in values)), 12)
    sizes = np.abs(values[values != 0])
    if sizes.size and (sizes.max() >= 1e6 or sizes.min() < 1e-4):
        return f".{digits - 1}~e"
    return f".{max(digits, 6)}~g"
