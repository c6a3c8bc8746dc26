"""A model whose periodic orbits are known exactly."""

import numpy as np

import epiwidgets as ew

# In polar coordinates r' = r (mu + a r² - b r⁴), and the angle turns at the rate 1 + r²/2.
BAUTIN = ew.Model(
    "u = x^2 + y^2\ngain = mu + a*u - b*u^2\nturn = 1 + u/2\nx' = gain*x - turn*y\ny' = gain*y + turn*x",
    parameters={"mu": ew.Parameter(-0.1, low=-0.5, high=0.5), "a": 1, "b": 1},
    initial={"x": 0.1, "y": 0},
)


def bautin_radii(mu):
    """The unstable and the stable circle for a = b = 1; they meet in a fold at mu = -1/4."""
    return np.sqrt(0.5 + np.array([-1, 1]) * np.sqrt(0.25 + mu))
