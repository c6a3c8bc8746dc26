"""`configure`, as a JupyterHub or Binder configuration file calls it."""

import os
from unittest import mock

import pytest
from traitlets.config import Config

from epiwidgets.launch.settings import configure


@pytest.mark.parametrize("deferred", [False, True])
def test_the_web_settings_keep_earlier_ones_and_are_a_dict_that_jupyterhub_can_read(deferred):
    config = Config()
    if deferred:
        config.ServerApp.tornado_settings.update({"headers": "theirs"})
    else:
        config.ServerApp.tornado_settings = {"headers": "theirs"}
    with mock.patch.dict(os.environ, JUPYTER_PATH="their-folder"):
        configure(config)
        configure(config)
        folders = os.environ["JUPYTER_PATH"].split(os.pathsep)
    assert isinstance(config.ServerApp.tornado_settings, dict)
    assert config.ServerApp.tornado_settings["headers"] == "theirs"
    assert config.ServerApp.tornado_settings["mathjax_url"] is None
    assert (folders[0], len(folders)) == ("their-folder", 2)
