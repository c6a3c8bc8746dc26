"""The command works away from the checkout, lessons included. Dependencies come from this environment."""

import shutil
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest
from support import servers

ROOT = Path(__file__).resolve().parents[2]
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check", "--quiet"]
OFFLINE = ["--no-index", "--no-deps", "--no-build-isolation"]


def wheel(scratch):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", scratch, ROOT], check=True)
    return next(scratch.glob("epiwidgets-*.whl"))


def git_url(scratch):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("needs git and a clone")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_install_serves_its_own_lessons_in_its_own_template(source, tmp_path):
    site = tmp_path / "site"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, source(tmp_path)], check=True)
    command = [next(site.glob("*/epiwidgets*")), "serve", "--port=0", "--no-browser", "--no-warm-up"]
    with servers.Server(command, env={"PYTHONPATH": str(site)}) as server:
        assert f"Serving the notebooks in {site / 'epiwidgets' / 'lessons'}" in server.log
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(server.url) as page:
            text = page.read().decode()
    assert 'href="3-hopf.ipynb"' in text
    assert "/voila/templates/epiwidgets/static/lesson.css?v=" in text
    assert (site / "share/jupyter/labextensions/epiwidgets/package.json").is_file()
    assert list((site / "epiwidgets" / "catalog").glob("*.toml"))
