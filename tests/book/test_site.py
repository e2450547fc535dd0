"""A small book, built with the real configuration and opened in a real browser."""

import re

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell

from altlib.book import BookError
from altlib.book.site import HTML, build

SOLUTION = {"tags": ["solution"]}
EXPLORER = """
from altlib import Choice, Slider, explore, panel

def line(ax, slope, sign):
    ax.plot([0, 1], [0, sign * slope], label="Line")
    return {"End": sign * slope}

explore(line, panel(xlim=(0, 1), ylim=(-3, 3)), description="A line.",
        slope=Slider("Slope", [1, 2, 3]), sign=Choice("Sign", {"Up": 1, "Down": -1}))
"""
NUMBERED = "$$\n" + r"\begin{pmatrix} a & b \\ c & d \end{pmatrix} < 1 \tag{1.1}" + "\n$$"
FIGURE = "import matplotlib.pyplot as plt\nplt.plot([0, 1])\nplt.show()\nprint('Slope', 1)"


@pytest.fixture(scope="module")
def root(make_book):
    root = make_book(
        new_markdown_cell("# One\n\n$x^2$, says [Nelson](references.md#nelson1990)."),
        EXPLORER,
        new_code_cell(FIGURE, metadata={"alt": "A diagonal."}),
        new_markdown_cell('<a id="figure-diagonal"></a>**Figure 1.1.** It rises.'),
        new_markdown_cell("#### Solution", metadata=SOLUTION),
        new_code_cell("print(6 * 7)", metadata=SOLUTION),
        new_markdown_cell("Afterwards.\n\n" + NUMBERED),
    )
    build(root)
    return root


@pytest.fixture
def page(browser, root):
    """The chapter at phone width. Any script error or outside request fails the test."""
    page = browser.new_page(viewport={"width": 375, "height": 700})
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.route(re.compile("^https?:"), lambda route: (faults.append(route.request), route.abort()))
    page.goto((root / HTML / "chapters" / "one.html").as_uri())
    yield page
    page.close()
    assert faults == []


@pytest.mark.slow
def test_a_build_leaves_the_notebook_alone_and_is_not_repeated(root, capsys):
    assert '"output_type"' not in (root / "chapters" / "one.ipynb").read_text()
    build(root)
    assert capsys.readouterr().out == ""


@pytest.mark.slow
def test_a_warning_fails_the_build_and_leaves_it_out_of_date(make_book):
    root = make_book(new_markdown_cell("# One\n\n[Nobody](references.md#nobody2000)"))
    with pytest.raises(BookError, match="nobody2000"):
        build(root)
    assert not (root / HTML / ".fingerprint").exists()


def test_an_explorer_moves_by_keyboard(page):
    page.wait_for_selector(".alt-explorer input:enabled")
    readout, layer = page.locator(".alt-readout"), page.locator(".alt-explorer g")
    before = layer.inner_html()
    assert readout.inner_text() == "End: 2"
    page.get_by_role("slider", name="Slope").press("ArrowRight")
    assert readout.inner_text() == "End: 3"
    assert layer.inner_html() != before
    page.get_by_role("combobox", name="Sign").press("ArrowDown")
    assert readout.inner_text() == "End: -3"


def test_a_solution_is_executed_and_folded(page):
    answer = page.locator("details.solution .cell_output")
    assert page.get_by_text("Afterwards.").is_visible() and not answer.is_visible()
    page.locator("details.solution summary").click()
    assert answer.inner_text().strip() == "42"


def test_maths_alt_text_and_citations(page):
    page.wait_for_selector("mjx-container mjx-msup")
    assert page.get_by_alt_text("A diagonal.").evaluate("image => image.naturalWidth") > 0
    page.get_by_role("link", name="Nelson").click()
    assert "Accelerated Testing" in page.locator(".citation:target").inner_text()


def test_a_caption_comes_between_its_figure_and_what_the_cell_prints_next(page):
    assert page.locator(".cell:has(img) + .alt-caption + .cell").inner_text().strip() == "Slope 1"


def test_an_equation_of_several_lines_can_be_numbered(page):
    page.wait_for_selector("div.math mjx-container")
    assert page.locator("mjx-merror").count() == 0
    assert page.locator("div.math mjx-labels").count() == 1


def test_the_page_fits_a_phone_and_its_menu_opens(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    page.locator(".primary-toggle:visible").click()
    page.locator("dialog[open]").get_by_role("link", name="References").click()
    assert page.locator("article h1").inner_text().startswith("References")
