import pytest

import epiwidgets as ew


@pytest.fixture
def explore():
    """explore(model or catalog name, ...): an explorer that is closed after the test."""
    made = []

    def make(model, *arguments, kind=ew.Explorer, **settings):
        made.append(kind(ew.load_model(model) if isinstance(model, str) else model, *arguments, **settings))
        return made[-1]

    yield make
    for explorer in made:
        explorer.close()
