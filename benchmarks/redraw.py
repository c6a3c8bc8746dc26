"""From a slider's move to the redrawn plots, timed inside Chromium on a page that Voilà serves.

A move is one arrow key with the pointer down, as in a drag. It ends with the first frame painted after the
last change to the page. Ours and the peer share a page and a kernel, and take turns.
"""

import statistics
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row
from benchmarks.redraw_cells import NOTCHES, STARTS

ROOT = Path(__file__).resolve().parents[1]
ROUNDS = 3

_UP_AND_DOWN = """async ([root, handle, notches]) => {
  const kernel = window.jupyterapp.widgetManager.kernel;
  const pause = (ms) => new Promise((done) => setTimeout(done, ms));
  let painted = 0, pending = 0, drawn = false;
  const observer = new MutationObserver(async (changes) => {
    const pictures = [...root.querySelectorAll("img")].filter((img) => !img.timed);
    drawn ||= pictures.length > 0 || changes.some((change) => change.attributeName === "d");
    pending++;
    await Promise.allSettled(pictures.map((img) => ((img.timed = true), img.decode())));
    await new Promise(requestAnimationFrame);
    await pause(0);
    painted = performance.now();
    pending--;
  });
  root.querySelectorAll("img").forEach((img) => (img.timed = true));
  observer.observe(root, { subtree: true, childList: true, attributeFilter: ["d", "transform", "href"] });
  handle.closest(".slider-container").dispatchEvent(new PointerEvent("pointerdown", { bubbles: true }));
  await pause(200);
  const times = [];
  for (let move = 0; move < 2 * notches; move++) {
    drawn = false;
    const start = performance.now();
    handle.dispatchEvent(new KeyboardEvent("keydown", { key: move < notches ? "ArrowRight" : "ArrowLeft" }));
    while (!drawn || pending || kernel.status === "busy" || performance.now() - painted < 50) {
      if (performance.now() - start > 30000) throw new Error("A move redrew nothing.");
      await pause(10);
    }
    times.push((painted - start) / 1000);
  }
  observer.disconnect();
  window.dispatchEvent(new PointerEvent("pointerup"));
  return times;
}"""


def _medians(tab, handles: dict[str, str]) -> dict[str, float]:
    """The median seconds for a move in each of these boxes, by class."""
    times: dict[str, list[float]] = {box: [] for box in handles}
    for turn in range(ROUNDS + 1):
        for box, selector in handles.items():
            root = tab.page.locator(f".{box}")
            root.evaluate("root => root.scrollIntoView()")
            tab.until(lambda: not tab.page.locator(".ours .epi-busy").count())
            tab.settle(1)
            elements = [root.element_handle(), root.locator(selector).element_handle()]
            moves = tab.page.evaluate(_UP_AND_DOWN, [*elements, NOTCHES])
            times[box] += moves if turn else []  # the first turn warms up
    tab.assert_no_problems()
    return {box: statistics.median(moves) for box, moves in times.items()}


def rows(names: tuple[str, ...] = tuple(STARTS)) -> Iterator[Row]:
    sys.path.insert(0, str(ROOT / "tests"))
    import jitcdde  # noqa: F401  (so that a missing peer is reported before a page is opened)
    import matplotlib  # noqa: F401
    from support import servers
    from support.browser import Tab, chromium

    opening = f"import sys; sys.path.insert(0, {str(ROOT)!r})\nfrom benchmarks.redraw_cells import *"
    with (
        tempfile.TemporaryDirectory() as folder,
        servers.start("serve", folder) as server,
        chromium() as browser,
    ):
        for name in names:
            cells = [opening, f"computing({name!r})", f"replaying({name!r})"]
            handles = dict.fromkeys(["ours", "peer"], f".epi-control-{STARTS[name][0]} .noUi-handle")
            if name == "HopfExplorer":
                cells.append("with_matplotlib()")
                handles["matplotlib"] = ".noUi-handle"
            servers.write_notebook(Path(folder, f"{name}.ipynb"), *cells)
            tab = Tab(browser, server).open(server.page_url(f"{name}.ipynb"))
            seconds = _medians(tab, handles)
            tab.close()
            work, ours = f"slider to redrawn plots, {name}", seconds["ours"]
            yield Row(work, "the same figures with no computing", ours, seconds["peer"], 1.5, at_most=True)
            if "matplotlib" in seconds:
                yield Row(work, "interact with matplotlib and jitcdde", ours, seconds["matplotlib"], 3)
