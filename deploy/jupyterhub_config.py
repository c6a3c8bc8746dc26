"""JupyterHub for a class: every student gets a server, and a copy of the lessons in their home folder.

Add your own way of signing in, and HTTPS. docs/deployment.md has the steps.
"""

import sys
from pathlib import Path

c = get_config()  # noqa: F821 (Jupyter provides it)

# The hub, the students' servers and epiwidgets are all in this one environment.
scripts = Path(sys.executable).parent
c.Spawner.environment = {"PATH": f"{scripts}:/usr/local/bin:/usr/bin:/bin", "JUPYTER_PREFER_ENV_PATH": "1"}
c.Spawner.cmd = ["sh", "-c", 'epiwidgets lessons ~/lessons && exec jupyterhub-singleuser "$@"', "sh"]
c.Spawner.notebook_dir = "~/lessons"
c.Spawner.default_url = "/voila/render/start.ipynb"  # or "/lab/tree/start.ipynb"

# A class signs in all at once.
c.Spawner.start_timeout = 300
c.Spawner.http_timeout = 300

# A server with no kernel left stops after half an hour, and gives its memory back.
c.Spawner.args = ["--ServerApp.shutdown_no_activity_timeout=1800"]
