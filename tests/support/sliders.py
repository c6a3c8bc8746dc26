"""Seeded positions of a model's sliders."""

from collections.abc import Iterator

import numpy as np

import epiwidgets as ew


def slider_positions(model: ew.Model, count: int, seed: int = 0) -> Iterator[ew.Model]:
    """The model with about half of its sliders moved anywhere in their ranges, often to an end."""
    random = np.random.default_rng(seed)
    for _ in range(count):
        values = {}
        for name, slider in model.parameters.items():
            if random.random() < 0.5:
                share = float(np.clip(random.uniform(-0.1, 1.1), 0, 1))
                if slider.log:
                    values[name] = slider.low * (slider.high / slider.low) ** share
                else:
                    values[name] = slider.low + (slider.high - slider.low) * share
        yield model.with_values(**values)
