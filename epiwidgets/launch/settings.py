"""The Jupyter and Voilà settings that the lessons need, wherever they are served."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

from traitlets.config import Config

if TYPE_CHECKING:
    from nbformat import NotebookNode
    from tornado.web import RequestHandler

# A page ends its own kernel as it closes. This catches those that could not: a crash, a lost network.
ABANDONED_KERNEL_SECONDS = 600

_JUPYTER_DATA = Path(__file__).resolve().parent / "jupyter"


def configure(config: Config) -> None:
    """Apply the lessons' settings to a Jupyter server's configuration.

    `epiwidgets serve` and `epiwidgets lab` do this themselves. On Binder or JupyterHub, call it from
    jupyter_server_config.py as `configure(c)`; lines after the call override it.
    """
    _add_template_folder()
    voila = config.VoilaConfiguration
    voila.template = "epiwidgets"
    # A link must not be able to choose a template that loads from a CDN.
    voila.allow_template_override = "NOTEBOOK"
    voila.prelaunch_hook = prepare_page
    # The prose and the first explorer appear while later cells are still running.
    voila.progressive_rendering = True
    config.VoilaExecutor.cell_error_instruction = "Open this notebook in JupyterLab to see why."

    # With no address for MathJax, Voilà's server extension uses the copy that it ships.
    config.ServerApp.tornado_settings.update({"mathjax_url": None, "mathjax_config": None})
    # JupyterLab would otherwise ask its project's site and PyPI for news, updates and extensions.
    config.LabApp.news_url = None
    config.LabApp.check_for_updates_class = "jupyterlab.handlers.announcements.NeverCheckForUpdate"
    config.LabApp.extension_manager = "readonly"

    # Past its rate limit the server drops messages, which would leave a plot silently out of date.
    config.ZMQChannelsWebsocketConnection.limit_rate = False
    config.MappingKernelManager.cull_idle_timeout = ABANDONED_KERNEL_SECONDS
    config.MappingKernelManager.cull_interval = 60

    # The matrices are tiny: a pool of threads in every student's kernel would only fight for the cores.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")


def prepare_page(request: "RequestHandler", notebook: "NotebookNode", cwd: str) -> "NotebookNode":
    """Voilà's hook before it starts a page's kernel."""
    # Reading the token sets its cookie, without which a closing page may not end its kernel.
    _ = request.xsrf_token
    if "title" not in notebook.metadata and (heading := _first_heading(notebook)):
        notebook.metadata["title"] = heading
    return notebook


def _first_heading(notebook: "NotebookNode") -> str | None:
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and (found := re.search(r"^# +(.+)", cell.source, re.MULTILINE)):
            # A browser's tab shows no mathematics: "$R_0$" becomes "R0".
            return re.sub(r"[$\\{}_*`]", "", found[1]).strip()
    return None


def _add_template_folder() -> None:
    folders = [folder for folder in os.environ.get("JUPYTER_PATH", "").split(os.pathsep) if folder]
    if str(_JUPYTER_DATA) not in folders:
        os.environ["JUPYTER_PATH"] = os.pathsep.join([*folders, str(_JUPYTER_DATA)])


def own_server_config() -> Config:
    """The settings of a server that the `epiwidgets` command starts."""
    # A "python3" kernel left in the user's home by another project would not have epiwidgets.
    os.environ["JUPYTER_PREFER_ENV_PATH"] = "1"
    config = Config()
    configure(config)
    config.Application.log_level = "WARN"
    return config
