"""Characteristic roots of linear delay equations, by means that share nothing with the product's."""

import numpy as np

import epiwidgets as ew


def linear_model(matrices: np.ndarray, delays: list[float]) -> ew.Model:
    """x' = matrices[0] x + the sum of matrices[k + 1] x(t - delays[k]), with every entry a parameter."""
    size = matrices.shape[1]
    lags = ["", *(f"(t - tau{k})" for k in range(len(delays)))]
    lines = [
        f"x{i}' = " + " + ".join(f"a{k}_{i}_{j}*x{j}{lag}" for k, lag in enumerate(lags) for j in range(size))
        for i in range(size)
    ]
    values = {f"a{k}_{i}_{j}": float(entry) for (k, i, j), entry in np.ndenumerate(matrices)}
    values |= {f"tau{k}": float(delay) for k, delay in enumerate(delays)}
    return ew.Model("\n".join(lines), parameters=values, initial={f"x{i}": 1 for i in range(size)})


def count_roots(matrices: np.ndarray, delays: list[float], real_part: float) -> int:
    """How many roots lie to the right of `real_part`, by the argument principle."""
    lags = np.array([0, *delays])
    radius = 1 + abs(real_part) + 1.2 * np.linalg.norm(matrices, 2, axis=(1, 2)) @ np.exp(-real_part * lags)
    corners = np.array([radius, radius * (1 + 1j), real_part + 1j * radius, real_part])
    count = int(min(200 + 4 * radius * lags.max() * matrices.shape[1], 1e5))
    path = np.concatenate([np.linspace(corners[k], corners[k + 1], count) for k in range(3)])
    while True:
        lagged = np.tensordot(np.exp(-np.outer(path, lags)), matrices, 1)
        values = np.linalg.det(path[:, None, None] * np.eye(matrices.shape[1]) - lagged)
        turns = np.angle(values[1:] / values[:-1])
        coarse = np.flatnonzero(np.abs(turns) > 0.5)
        if not len(coarse):
            return round(turns.sum() / np.pi)
        path = np.insert(path, coarse + 1, (path[coarse] + path[coarse + 1]) / 2)
