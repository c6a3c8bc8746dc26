"""The command line, as far as it goes without a server."""

import socket

import pytest
from support.servers import LESSONS

from epiwidgets.launch import lessons
from epiwidgets.launch.address import Address
from epiwidgets.launch.cli import main


def test_the_lessons_are_copied_out_and_a_students_work_is_never_overwritten(tmp_path, capsys):
    folder = tmp_path / "new" / "my lessons ü"
    assert main(["lessons", str(folder)]) == 0
    for lesson in LESSONS.glob("*.ipynb"):
        assert (folder / lesson.name).read_bytes() == lesson.read_bytes()

    (folder / "3-hopf.ipynb").write_text("my answers")
    (folder / "1-r0.ipynb").unlink()
    capsys.readouterr()
    assert main(["lessons", str(folder)]) == 0
    assert (folder / "3-hopf.ipynb").read_text() == "my answers"
    assert (folder / "1-r0.ipynb").read_bytes() == (LESSONS / "1-r0.ipynb").read_bytes()
    assert "Copied 1 of" in capsys.readouterr().out


def test_a_copy_that_fails_leaves_no_half_notebook(tmp_path, monkeypatch, capsys):
    def full_disk(original, copy):
        copy.write(original.read(10))
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(lessons.shutil, "copyfileobj", full_disk)
    assert main(["lessons", str(tmp_path)]) == 1
    assert "No space left on device" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_lab_adds_no_lessons_to_a_folder_of_other_notebooks(tmp_path):
    assert lessons.is_for_a_copy(tmp_path)
    assert lessons.is_for_a_copy(tmp_path / "new")
    assert not lessons.is_for_a_copy(tmp_path / "misspelt.ipynb")
    (tmp_path / "thesis.ipynb").touch()
    assert not lessons.is_for_a_copy(tmp_path)
    assert lessons.locate(tmp_path) == (tmp_path, None)
    assert lessons.locate(tmp_path / "thesis.ipynb") == (tmp_path, "thesis.ipynb")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["serve", "missing"], "there is no"),
        (["serve", "notes.txt"], "is not a notebook"),
        (["lab", "missing.ipynb"], "there is no"),
        (["serve", "--port", "70000"], "there is no port 70000"),
        (["lessons", "notes.txt/inside"], "cannot copy the lessons"),
    ],
)
def test_a_mistake_gets_a_sentence(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.txt").touch()
    assert main(arguments) == 1
    assert message in capsys.readouterr().err


def test_an_address_of_another_computer_gets_a_sentence(monkeypatch, capsys):
    def not_ours(*_, **__):
        raise OSError(99, "Cannot assign requested address")

    monkeypatch.setattr(socket, "create_server", not_ours)
    assert main(["serve", "--ip", "192.0.2.1"]) == 1
    assert "not an address of this computer" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("ip", "loopback"), [("127.0.0.1", True), ("localhost", True), ("0.0.0.0", False), ("", False)]
)
def test_only_loopback_goes_without_a_token(ip, loopback):
    assert Address(ip, 0).is_loopback is loopback
