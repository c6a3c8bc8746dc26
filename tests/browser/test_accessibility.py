"""axe-core, with all its default rules, on every page in Voilà."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from support.browser import expect
from support.servers import LESSONS

PAGES = sorted(path.stem for path in LESSONS.glob("*.ipynb"))


def findings(page):
    return [
        f"{violation['id']}: {node['html'][:160]} {node['failureSummary'][:260]}"
        for violation in Axe().run(page).response["violations"]
        for node in violation["nodes"]
    ]


def unfold(tab):
    """Show what waits behind a button, in the first place that has one."""
    for name in ("Show the answer", "More", "Take it with you"):
        button = tab.page.get_by_role("button", name=name, exact=True)
        if button.count():
            button.first.click()
    tab.page.mouse.move(0, 0)
    tab.settle()


# Each page is seen once, the two themes and the two widths taking turns; the pages share their parts.
@pytest.mark.parametrize("name", PAGES)
def test_a_page_fits_its_screen_and_axe_finds_nothing(name, open_lesson):
    turn = PAGES.index(name)
    width = (1366, 400)[turn % 2]
    tab = open_lesson(name, query=("theme=light", "theme=dark")[turn // 2 % 2], width=width)
    try:
        unfold(tab)
        expect(tab.page.locator(".epi-busy")).to_have_count(0)
        found = findings(tab.page)
        assert not found, "\n".join(found)
        assert tab.page.evaluate("document.documentElement.scrollWidth") <= width
        tab.assert_no_problems()
    finally:
        tab.close()


def test_axe_does_find_a_fault(open_cells):
    tab = open_cells("md:# A page\n\n<input>")
    assert any(finding.startswith("label:") for finding in findings(tab.page))
