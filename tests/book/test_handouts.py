"""What is made from a built book: the deck, the PDF, and the buttons for a repository."""

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from pypdf import PdfReader

from altlib.book import BookError
from altlib.book.pdf import write_pdf
from altlib.book.site import HTML, build

ADDRESS = "https://github.com/owner/book"
CELLS = [
    new_markdown_cell("# Wear\n\nSee [Figure ?](#figure-line)."),
    new_code_cell(
        "import matplotlib.pyplot as plt\nplt.plot([0, 1])\nplt.show()",
        metadata={"alt": "A diagonal.", "tags": ["hide-input"]},
    ),
    new_markdown_cell('<a id="figure-line"></a>**Figure ?** It rises.'),
    new_markdown_cell(
        "## Model\n\nAn aside. One. Two\n\n$$\n\\alpha < 1, \\tag{7.7}\n$$\n\nwhere so."
    ),
    new_markdown_cell("Forty-two.", metadata={"tags": ["solution"]}),
    new_markdown_cell("## Marks\n\nTen each.", metadata={"tags": ["lecturer"]}),
    new_markdown_cell("Words.\n\n" * 120 + "## Summary\n\n- By (7.7), it wears."),
]


@pytest.fixture(scope="module")
def root(make_book):
    contents = "| Chapter | The question |\n|---|---|\n| [1. Wear](01-wear.ipynb) | Is 1 < 2? |"
    root = make_book(new_markdown_cell(f"# One\n\n{contents}"))
    nbformat.write(new_notebook(cells=CELLS), root / "chapters" / "01-wear.ipynb")
    with (root / "_toc.yml").open("a") as file:
        file.write("- file: chapters/01-wear\n")
    config = root / "_config.yml"
    config.write_text(config.read_text().replace('url: ""', f"url: {ADDRESS}"))
    build(root)
    return root


def test_a_deck_has_the_question_the_picture_the_equation_and_the_summary(browser, root):
    page = browser.new_page()
    page.goto((root / HTML / "chapters" / "01-wear-slides.html").as_uri())
    page.wait_for_selector("mjx-container", state="attached")
    slides = []
    for _ in range(5):
        slides.append(" ".join(page.locator("section:visible").inner_text().split()))
        page.keyboard.press("ArrowRight")
    assert "Wear Is 1 < 2?" in slides[0] and slides[1] == "The test Figure 1.1. It rises."
    assert slides[2].startswith("Model One. Two ") and slides[2].endswith(" where so.")
    assert slides[3] == slides[4] == "Summary By (1.1), it wears."
    page.keyboard.press("ArrowLeft")
    page.wait_for_url(lambda address: address.endswith("#3"))
    with page.expect_event("load"):  # from within, as a busy browser learns the address late
        page.evaluate("setTimeout(() => location.reload())")
    assert page.get_by_role("status").inner_text() == "3 / 4"
    page.close()


@pytest.mark.usefixtures("browser")  # one is needed to print
@pytest.mark.parametrize("solutions", [True, False])
def test_the_pdf_has_true_page_numbers_and_keeps_solutions_only_if_asked(root, solutions):
    pages = [page.extract_text() for page in PdfReader(write_pdf(root, solutions=solutions)).pages]
    (number,) = (n for n, text in enumerate(pages, 1) if "it wears" in text)
    assert number > 5 and str(number) in pages[number - 1].split()
    assert f"Summary {number}" in " ".join(pages[1].split())
    whole = "".join(pages)
    assert [text in whole for text in ("Forty-two", "Marks", "Ten each")] == [solutions] * 3
    assert "It rises" in whole and "alpha" not in whole and "pyplot" not in whole


@pytest.mark.slow
def test_without_a_browser_the_pdf_says_what_to_do(root, monkeypatch):
    monkeypatch.setenv("ALTLIB_BROWSER", "no-such-browser")
    with pytest.raises(BookError, match="Chrome, Chromium or Edge"):
        write_pdf(root, solutions=True)


@pytest.mark.slow
def test_the_repositorys_address_gives_source_and_launch_buttons(root):
    page = (root / HTML / "chapters" / "01-wear.html").read_text(encoding="utf-8")
    assert f"{ADDRESS}/blob/main/chapters/01-wear.ipynb" in page
    assert "mybinder.org/v2/gh/owner/book/main?urlpath=lab/tree/chapters/01-wear.ipynb" in page
