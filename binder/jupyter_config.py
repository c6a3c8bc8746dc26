"""Jupyter's settings on Binder. postBuild copies this file into the environment."""

from epiwidgets.launch.settings import configure

configure(get_config())  # noqa: F821 (Jupyter provides it)
