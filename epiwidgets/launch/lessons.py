"""Finding the lessons, and copying them out."""

import shutil
from pathlib import Path

from epiwidgets.launch.messages import LaunchError

START_PAGE = "start.ipynb"
OWN_COPY = Path("~/epiwidgets-lessons")


def bundled() -> Path:
    """The lessons' folder: inside the package when installed from a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    for folder in (package / "lessons", package.parent / "lessons"):
        if (folder / START_PAGE).is_file():
            return folder
    raise LaunchError(f"the lessons are missing from {package}. Install epiwidgets again.")


def locate(path: Path) -> tuple[Path, str | None]:
    """The folder to serve, and the notebook in it to open first (None shows a list of files)."""
    path = path.expanduser().resolve()
    if path.is_dir():
        return path, START_PAGE if (path / START_PAGE).is_file() else None
    if not path.exists():
        raise LaunchError(f"there is no {path}. Give a folder of notebooks, or one notebook.")
    if path.suffix != ".ipynb":
        raise LaunchError(f"{path} is not a notebook. Give a folder of notebooks, or one .ipynb file.")
    return path.parent, path.name


def is_for_a_copy(path: Path) -> bool:
    """Whether the lessons belong at `path`: it is new, holds no notebook, or holds an earlier copy."""
    if not path.exists():
        return path.suffix != ".ipynb"
    return path.is_dir() and ((path / START_PAGE).exists() or not any(path.glob("*.ipynb")))


def copy_to(folder: Path) -> tuple[list[Path], list[Path]]:
    """Copy the lesson files that `folder` lacks. Returns those copied, and those found there already."""
    source = bundled()
    copied: list[Path] = []
    kept: list[Path] = []
    for file in sorted(source.rglob("*")):
        name = file.relative_to(source)
        if file.is_dir() or any(part.startswith((".", "__")) for part in name.parts):
            continue
        try:
            (copied if _copy_if_absent(file, folder / name) else kept).append(name)
        except OSError as error:
            raise LaunchError(
                f"cannot copy the lessons to {folder}: {error.strerror}. Name a folder that you can write to."
            ) from error
    return copied, kept


def _copy_if_absent(source: Path, target: Path) -> bool:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        # Exclusive creation cannot overwrite, and a read-only install's permissions do not come along.
        copy = target.open("xb")
    except FileExistsError:
        return False
    try:
        with copy, source.open("rb") as original:
            shutil.copyfileobj(original, copy)
    except BaseException:
        # Half a notebook would pass for the student's own work next time.
        target.unlink()
        raise
    return True
