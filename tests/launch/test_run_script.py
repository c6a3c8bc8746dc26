"""run.py, on a stand-in project that has no dependencies and so installs with no network."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[2] / "run.py"
PROJECT = '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
ECHO = "import sys; print('RAN', __package__, *sys.argv[1:]); sys.exit(7)"
BACKEND = f"""
import zipfile

def build_editable(folder, config_settings=None, metadata_directory=None):
    name, info = "standin-1-py3-none-any.whl", "standin-1.dist-info"
    files = {{
        "epiwidgets/__main__.py": {ECHO!r},
        "pytest/__main__.py": {ECHO!r},
        info + "/METADATA": "Metadata-Version: 2.1\\nName: standin\\nVersion: 1\\nProvides-Extra: test\\n",
        info + "/WHEEL": "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\nTag: py3-none-any\\n",
    }}
    with zipfile.ZipFile(folder + "/" + name, "w") as wheel:
        for path, text in files.items():
            wheel.writestr(path, text)
        wheel.writestr(info + "/RECORD", "".join(path + ",,\\n" for path in [*files, info + "/RECORD"]))
    return name
"""


def make_project(root):
    root.mkdir(exist_ok=True)
    shutil.copy(SCRIPT, root)
    (root / "pyproject.toml").write_text(PROJECT)
    (root / "backend.py").write_text(BACKEND)
    return root


def start(root, *arguments):
    return subprocess.Popen(
        [sys.executable, root / "run.py", *arguments],
        cwd=root.parent,
        env={**os.environ, "PIP_NO_INDEX": "1", "PIP_NO_COMPILE": "0"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def run(root, *arguments):
    return start(root, *arguments).communicate(timeout=600)[0]


@pytest.fixture(scope="module")
def first_starts(tmp_path_factory):
    root = make_project(tmp_path_factory.mktemp("run") / "with space")
    both = [start(root), start(root, "lab")]
    return root, [process.communicate(timeout=600)[0] for process in both]


@pytest.fixture
def ready(first_starts):
    return first_starts[0]


def test_two_first_starts_at_once_install_once_and_both_run(first_starts):
    _, (serve, lab) = first_starts
    assert serve.endswith("RAN epiwidgets serve\n")
    assert lab.endswith("RAN epiwidgets lab\n")
    assert (serve + lab).count("Installing") == 1
    assert (serve + lab).count("Waiting for it") == 1


def test_a_later_start_passes_on_the_options_and_the_exit_status_and_says_nothing(ready):
    process = start(ready, "--port", "9000", "--no-browser")
    assert process.communicate(timeout=60)[0] == "RAN epiwidgets serve --port 9000 --no-browser\n"
    assert process.returncode == 7


def test_the_tests_bring_their_own_packages_once(ready):
    assert "Installing" in run(ready, "test")
    assert run(ready, "test", "-k", "hopf") == "RAN pytest -k hopf\n"


def test_changed_dependencies_are_installed_and_a_failure_is_explained(ready):
    (ready / "pyproject.toml").write_text(PROJECT.replace('"backend"', '"absent"'))
    output = run(ready)
    assert "The installation failed" in output
    assert "RAN" not in output
    (ready / "pyproject.toml").write_text(PROJECT + "# changed\n")
    output = run(ready)
    assert "has changed" in output
    assert output.endswith("RAN epiwidgets serve\n")


def test_an_environment_that_lost_a_package_is_made_again(ready):
    shutil.rmtree(next((ready / ".venv").rglob("site-packages/epiwidgets")))
    output = run(ready)
    assert "Making it again" in output
    assert output.endswith("RAN epiwidgets serve\n")


def test_a_folder_that_is_no_environment_is_left_alone(tmp_path):
    root = make_project(tmp_path)
    (root / ".venv").mkdir()
    (root / ".venv" / "thesis.tex").write_text("mine")
    assert "Move it away" in run(root)
    assert (root / ".venv" / "thesis.tex").read_text() == "mine"


def test_help_and_a_misspelt_command_install_nothing(tmp_path):
    root = make_project(tmp_path)
    assert "python run.py lab" in run(root, "--help")
    assert "'tset' is neither a command" in run(root, "tset")
    assert not (root / ".venv").exists()


def test_an_old_python_is_told_what_it_needs(tmp_path):
    ast.parse(SCRIPT.read_text(encoding="ascii"), feature_version=(3, 7))
    old = "import runpy, sys; sys.version_info = (3, 9, 0); runpy.run_path('run.py', run_name='__main__')"
    result = subprocess.run(
        [sys.executable, "-c", old], cwd=make_project(tmp_path), capture_output=True, text=True
    )
    assert result.returncode == 1
    assert "needs Python 3.11 or newer" in result.stderr
