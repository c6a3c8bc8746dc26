"""From the request for a lesson to its first plot, beside a bare bqplot page on the same server."""

import shutil
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row
from benchmarks.pages import LESSONS, Tab, chromium, request_page, seconds_to, servers, start_server

ROUNDS = 3
BARE = """
import bqplot
scales = {"x": bqplot.LinearScale(), "y": bqplot.LinearScale()}
axes = [bqplot.Axis(scale=scales["x"]), bqplot.Axis(scale=scales["y"], orientation="vertical")]
bqplot.Figure(marks=[bqplot.Lines(x=[0, 1, 2], y=[0, 1, 0], scales=scales)], axes=axes)
"""


def rows() -> Iterator[Row]:
    """Each load is a new visitor's, with nothing in the browser's cache. Lesson and peer take turns."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(servers.LESSONS, folder, dirs_exist_ok=True)
        servers.write_notebook(Path(folder, "bare.ipynb"), BARE)
        with start_server(folder) as server, chromium() as browser:

            def load(notebook: str) -> tuple[float, float]:
                tab = Tab(browser, server)
                request_page(tab, notebook)
                times = seconds_to(tab, "plot"), seconds_to(tab, "all")
                tab.close()
                servers.wait_for(lambda: not server.kernels(), "the kernel to end")
                return times

            load("bare.ipynb")
            for lesson in LESSONS:
                turns = [(*load(lesson), load("bare.ipynb")[0]) for _ in range(ROUNDS)]
                first, whole, bare = (statistics.median(times) for times in zip(*turns, strict=True))
                yield Row(
                    f"page request to first plot, {Path(lesson).stem}",
                    "a bare bqplot page in Voilà",
                    first,
                    bare,
                    goal=2,
                    at_most=True,
                    note=f"every cell in {whole:.1f} s",
                )
