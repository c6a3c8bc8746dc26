"""Lesson pages in a real browser, for the benchmarks. They borrow the browser tests' harness."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

from support import servers
from support.browser import Tab, chromium

__all__ = ["LESSONS", "Tab", "chromium", "request_page", "seconds_to", "servers", "start_server"]

LESSONS = sorted(path.name for path in servers.LESSONS.glob("[0-9]*.ipynb"))

# Timed in the page, from the request. An empty frame with axes is not a plot.
_STOPWATCH = """
window.reached = {};
const stopwatch = setInterval(() => {
  const note = (name, seen) => seen && (window.reached[name] ??= performance.now() / 1000);
  note("prose", document.querySelector(".jp-MarkdownOutput"));
  note("plot", document.querySelector(".bqplot path.line[d*='L'], .bqplot path.dot"));
  note("all", window.reached.plot && document.body?.dataset.lessonState === "ready");
  if (window.reached.all) clearInterval(stopwatch);
}, 20);
"""


def start_server(*arguments: str | Path) -> servers.Server:
    """`epiwidgets serve` on loopback, with the compile cache warm."""
    return servers.Server([*servers.COMMAND, "serve", "--port=0", "--no-browser", *arguments])


def request_page(tab: Tab, notebook: str) -> None:
    """Ask for a page, and return without waiting for it."""
    tab.context.add_init_script(_STOPWATCH)
    tab.page.evaluate("url => { setTimeout(() => location.assign(url)); }", tab.server.page_url(notebook))


def seconds_to(tab: Tab, stage: str, patience: float = 300) -> float:
    """Wait for the page's "prose", its first "plot" or "all" its cells; give the time since the request."""
    return tab.page.wait_for_function(
        "stage => window.reached?.[stage]", arg=stage, polling=250, timeout=max(patience, 1) * 1000
    ).json_value()
