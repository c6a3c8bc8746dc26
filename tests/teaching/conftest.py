import pytest

from epiwidgets.teaching.sheet import SHEET


@pytest.fixture(autouse=True)
def blank_sheet():
    SHEET.clear()
    yield
    SHEET.clear()
