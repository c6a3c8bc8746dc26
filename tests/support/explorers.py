"""Reading what an explorer shows, without a browser."""

import numpy as np
from ipywidgets.widgets.widget import _instances


def live_widgets() -> int:
    return len(_instances)


def points_of(layer) -> tuple[np.ndarray, np.ndarray]:
    """The data that the layer's mark holds; empty if it has never had any."""
    if layer.made is None:
        return np.empty(0), np.empty(0)
    return np.array(layer.made.x, dtype=float), np.array(layer.made.y, dtype=float)


def drag(marker, x: float, y: float, drop: bool = True) -> None:
    """Send what the browser sends when a marker is dragged to this point."""
    mark = marker.mark
    mark._handle_custom_msgs(None, {"event": "drag_start"})
    mark.set_state({"x": [x], "y": [y]})
    if drop:
        mark._handle_custom_msgs(None, {"event": "drag_end", "point": {"x": x, "y": y}})


def assert_sound(explorer) -> None:
    """No unexpected exception, no blank panel without a sentence, and only data that bqplot can draw."""
    if explorer.faults:
        raise explorer.faults[0]
    for name, panel in explorer.panels.items():
        for plot in panel.plots:
            drawn = [mark for mark in plot.figure.marks if mark.visible and np.size(mark.x)]
            assert drawn or panel.failure or panel.note or panel.stale, f"{name} is blank and says nothing"
            assert np.isfinite([plot.x_limits, plot.y_limits]).all(), name
            for mark in drawn:
                for values in (np.asarray(mark.x), np.asarray(mark.y)):
                    assert not np.isinf(values).any(), name
                    assert np.isfinite(values[..., -1]).all(), f"{name} ends in NaN"
