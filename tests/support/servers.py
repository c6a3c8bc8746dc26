"""Our real servers, started on loopback as a user would start them."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import nbformat
import psutil

LESSONS = Path(__file__).resolve().parents[2] / "lessons"
COMMAND = (sys.executable, "-m", "epiwidgets")
# A cold start compiles the solvers, perhaps on a busy machine. Nothing that works waits this long.
START_SECONDS = 300


def wait_for(condition: Callable[[], object], what: str, seconds: float = 60, pause=time.sleep):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"Waited {seconds} s for {what}")
        pause(0.1)
    return value


def write_notebook(path: Path, *cells: str) -> Path:
    """Cells are code, but for those that begin with "md:"."""
    notebook = nbformat.v4.new_notebook(
        cells=[
            nbformat.v4.new_markdown_cell(cell[3:].strip())
            if cell.startswith("md:")
            else nbformat.v4.new_code_cell(cell)
            for cell in cells
        ],
        metadata={"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}},
    )
    nbformat.write(notebook, path)
    return path


class Server:
    """A server process that has printed its address. Use it in a `with` block, which stops it."""

    def __init__(self, command: Sequence[str | Path], env: Mapping[str, str] | None = None, cwd=None):
        self._scratch = tempfile.TemporaryDirectory(prefix="epiwidgets-test-")
        scratch = Path(self._scratch.name)
        self._log = scratch / "server.log"
        # Neither read nor change the Jupyter settings of whoever runs the tests.
        private = {
            name: str(scratch / name)
            for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
        }
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [str(part) for part in command],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                env={**os.environ, **private, **(env or {})},
                cwd=cwd or scratch,
            )
        try:
            self.printed_url = wait_for(self._address, "the server's address", START_SECONDS)
        except BaseException:
            self.stop()
            raise
        parts = urlsplit(self.printed_url)
        self.port = parts.port
        self.url = f"http://127.0.0.1:{self.port}"
        self.token = parse_qs(parts.query).get("token", [""])[0]

    def _address(self) -> str | None:
        ended = self.process.poll() is not None
        if found := re.search(r"(http://127\.0\.0\.1:[1-9]\d*/\S*)\s", self.log):
            return found[1]
        assert not ended, f"The server ended without an address:\n{self.log}"
        return None

    @property
    def log(self) -> str:
        return self._log.read_text(encoding="utf-8", errors="replace")

    def page_url(self, notebook: str, query: str = "") -> str:
        """The address of a notebook as a Voilà page."""
        query = "&".join(part for part in (query, self.token and f"token={self.token}") if part)
        return f"{self.url}/voila/render/{notebook}" + (f"?{query}" if query else "")

    def kernels(self) -> list[psutil.Process]:
        """The kernel processes that are alive now."""
        found = []
        for child in psutil.Process(self.process.pid).children(recursive=True):
            with suppress(psutil.Error):
                if "ipykernel_launcher" in child.cmdline():
                    found.append(child)
        return found

    def stop(self) -> None:
        if self.process.poll() is None:
            children = psutil.Process(self.process.pid).children(recursive=True)
            self.process.terminate()
            try:
                self.process.wait(30)
            except subprocess.TimeoutExpired:
                self.process.kill()
                self.process.wait()
            for child in children:
                with suppress(psutil.Error):
                    child.kill()
        self._scratch.cleanup()

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, failure, *_) -> None:
        if failure:
            print("The server's log ends:", self.log[-6000:], sep="\n", file=sys.stderr)
        self.stop()


def start(command: str, *arguments: str | Path, **keywords) -> Server:
    """`epiwidgets serve` or `epiwidgets lab` on a free port."""
    return Server([*COMMAND, command, "--port=0", "--no-browser", "--no-warm-up", *arguments], **keywords)
