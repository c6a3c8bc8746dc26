"""The teacher's guide keeps up with the lessons."""

import re

import pytest
from support.lessons import LESSONS, read_cells

GUIDE = (LESSONS.parent / "docs" / "teaching.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", sorted(path.stem for path in LESSONS.glob("[0-9]*.ipynb")))
def test_a_lesson_s_section_names_its_rounds_and_numbers_and_fills_its_time(name):
    text = "\n".join(source for _, source in read_cells(name))
    section = GUIDE.split(f"\n#{text.splitlines()[0]}\n")[1].split("\n## ")[0]
    assert all(part in section for part in ("**Goals.**", "**Prerequisites.**", "| Misconception |"))
    assert [number for number in re.findall(r"\d+\.\d+", section) if number not in text] == []

    timing = re.search(r"\*\*Timing\.\*\* (.+?)\.", section)[1]
    assert sum(int(re.findall(r"\d+", part)[-1]) for part in timing.split(";")) == 40
    last_round = max(int(part.split(",")[0][-1]) for part in timing.split(";") if "round" in part)
    assert last_round == text.count("## Round ")
