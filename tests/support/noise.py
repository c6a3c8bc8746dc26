"""Linear noisy models, typed out from their matrices."""

import numpy as np

import epiwidgets as ew


def linear_model(drift, noise):
    """du = drift u dt + Σ noise[j] u dWj, started with every state at 1."""

    def product(row):
        return "(" + " + ".join(f"({float(entry)!r})*X{k}" for k, entry in enumerate(row)) + ")"

    lines = [
        f"dX{i} = {product(row)}*dt"
        + "".join(f" + {product(g[i])}*dW{j}" for j, g in enumerate(noise) if np.any(g[i]))
        for i, row in enumerate(drift)
    ]
    return ew.Model("\n".join(lines), initial={f"X{i}": 1 for i in range(len(drift))})


def random_system(size, sources, seed):
    rng = np.random.default_rng(seed)
    drift = 0.6 * rng.standard_normal((size, size)) - np.eye(size)
    return drift, 0.3 * rng.standard_normal((sources, size, size))
