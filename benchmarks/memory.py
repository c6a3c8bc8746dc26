"""The memory of a lesson's kernel over 2,000 slider moves, and over 50 explorers made and closed."""

import ast
import json
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from queue import Empty

from jupyter_client.blocking.client import BlockingKernelClient
from jupyter_client.manager import run_kernel

from benchmarks.measure import Row

LESSONS = Path(__file__).resolve().parents[1] / "lessons"
EXPLORERS = {
    "1-r0": "R0Explorer",
    "2-latency": "LatencyExplorer",
    "3-hopf": "HopfExplorer",
    "4-neimark-sacker": "NeimarkSackerExplorer",
    "5-mean-square": "MeanSquareExplorer",
}
MOST_BYTES = 400e6

# Runs in the kernel, after the lesson's own cells.
_WORKOUT = """
def workout(make):
    import gc, random, psutil
    from ipywidgets.widgets.widget import _instances as live

    def resident():
        gc.collect()
        return psutil.Process().memory_info().rss

    explorer = make()
    for each in [widget for widget in live.values() if isinstance(widget, ew.Explorer)]:
        each.wait(600)
    sizes, chance = [resident()], random.Random(1)
    sliders = [explorer.controls[name].slider for name in explorer.controls if name in explorer.model.values]
    for drag in range(40):
        slider = sliders[drag % len(sliders)]
        start, end = slider.value, chance.randint(slider.min, slider.max)
        for move in range(1, 51):
            notch = round(start + (end - start) * move / 50)
            slider.value = notch if notch != slider.value else notch + (1 if notch < slider.max else -1)
        explorer.wait(600)
        explorer.state.reset()
    explorer.wait(600)
    sizes.append(resident())
    count = len(live)
    for _ in range(50):
        other = make()
        other.wait(600)
        other.close()
    return *sizes, resident(), len(live) - count
"""


def _execute(kernel: BlockingKernelClient, code: str) -> dict:
    """Wait for the reply and not for "idle", which a busy machine can drop among the widgets' messages."""
    kernel.execute(code, user_expressions={"result": "result"})
    deadline = time.monotonic() + 1800
    while not kernel.shell_channel.msg_ready() and time.monotonic() < deadline:
        with suppress(Empty):
            kernel.get_iopub_msg(timeout=0.1)
    return kernel.get_shell_msg(timeout=1)["content"]


def _measure(lesson: str, explorer: str) -> tuple[int, int, int, int]:
    notebook = json.loads((LESSONS / f"{lesson}.ipynb").read_text(encoding="utf-8"))
    cells = ["".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == "code"]
    with run_kernel(cwd=LESSONS) as kernel:
        for code in [*cells, _WORKOUT, f"result = workout(ew.{explorer})"]:
            reply = _execute(kernel, code)
            if reply["status"] != "ok":
                raise RuntimeError(f"{lesson}: {reply['ename']}: {reply['evalue']}")
    return ast.literal_eval(reply["user_expressions"]["result"]["data"]["text/plain"])


def rows() -> Iterator[Row]:
    for lesson, explorer in EXPLORERS.items():
        loaded, moved, remade, left_open = _measure(lesson, explorer)
        in_bytes = {"at_most": True, "unit": "bytes"}
        yield Row(f"{lesson}, after 2,000 moves of {explorer}", "before", moved, loaded, 1.1, **in_bytes)
        note = f"{left_open} widgets left open"
        yield Row(f"{lesson}, after 50 explorers", "before", remade, moved, 1.1, note=note, **in_bytes)
        yield Row(f"{lesson}, at its largest", "the goal", max(moved, remade), MOST_BYTES, 1, **in_bytes)
