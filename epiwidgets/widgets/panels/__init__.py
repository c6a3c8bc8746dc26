"""One view of an explorer's state to a module."""
