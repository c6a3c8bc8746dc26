"""Compile the solvers ahead of the first page."""


def ensure_warm() -> None:
    """Compile what is not compiled yet."""
