"""What every block of a lesson shares: one widget, drawn by a short script from plain text.

A block built of stock widgets would take a dozen or more of them, and could not have a labelled group of
options, a live region for its feedback, or a form that Enter submits.
"""

from pathlib import Path
from typing import Any

from anywidget import AnyWidget

from epiwidgets.errors import AnalysisError, ModelError, shorten

_STATIC = Path(__file__).parent / "static"


def script(name: str) -> str:
    """A block's module for the browser. It is loaded from memory, so it cannot import the shared part."""
    return "\n".join((_STATIC / f"{part}.js").read_text(encoding="utf-8") for part in ("card", name))


def require_text(what: str, text: object) -> str:
    if not isinstance(text, str) or not text.strip():
        raise ModelError(f"{what} must be some text, not {shorten(repr(text))}.", "Put it in quotes.")
    return text


def failure_sentence(what: str, error: Exception) -> str:
    """An exception in a callback reaches neither the page nor a log, so a block says it in words."""
    reason = (
        str(error) if isinstance(error, ModelError | AnalysisError) else f"{type(error).__name__}: {error}"
    )
    return f"{what}. {shorten(reason, 400)}"


class Card(AnyWidget):
    """A block of a lesson. Its script sends `{"action": ..., "text": ...}`, which `_act` carries out."""

    _css = (_STATIC / "card.css").read_text(encoding="utf-8")

    def __init__(self, **traits: Any) -> None:
        super().__init__(**traits)
        self.on_msg(self._receive)

    def _receive(self, _widget: object, message: object, _buffers: object) -> None:
        if isinstance(message, dict):
            self._act(str(message.get("action")), str(message.get("text", "")))

    def _act(self, action: str, text: str) -> None:
        raise NotImplementedError

    def close(self) -> None:
        if self.comm is not None:
            self.layout.close()
        super().close()
