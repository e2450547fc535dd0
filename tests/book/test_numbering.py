"""The numbers of figures and equations follow their order, and references follow the numbers."""

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from altlib.book.notebooks import read, renumber
from altlib.book.numbering import Numbers


def book(**pages):
    return {
        f"{name[1:]}-page": new_notebook(cells=list(map(new_markdown_cell, texts)))
        for name, texts in pages.items()
    }


def corrected(notebooks):
    numbers = Numbers(notebooks)
    for notebook in notebooks.values():
        numbers.correct(notebook)
    return [cell.source for notebook in notebooks.values() for cell in notebook.cells]


def test_a_new_figure_moves_the_later_ones_and_their_references_on_other_pages():
    captions = [
        '<a id="figure-new"></a>**Figure ?** New.',
        '<a id="explorer-e"></a>**Explorer 3.1.** Moves.',
        '<a id="figure-old"></a>**Figure 3.1.** Old.',
    ]
    assert corrected(book(p03=captions, p04=["See [Figure 3.1](03-page.ipynb#figure-old)."])) == [
        '<a id="figure-new"></a>**Figure 3.1.** New.',
        captions[1],
        '<a id="figure-old"></a>**Figure 3.2.** Old.',
        "See [Figure 3.2](03-page.ipynb#figure-old).",
    ]


def test_a_new_equation_moves_references_but_no_other_number_in_brackets():
    others = "`f (3.1)`, $g (3.1)$, exp(3.1) and (9.9)"
    pages = book(p03=[r"$$a \tag{3.99}$$", r"$$b \tag{3.1}$$", f"By (3.1), (3.99), {others}"])
    assert corrected(pages) == [
        r"$$a \tag{3.1}$$",
        r"$$b \tag{3.2}$$",
        f"By (3.2), (3.1), {others}",
    ]


def test_only_an_equation_that_exists_is_linked():
    numbers = Numbers(book(p03=[r"$$a \tag{3.1}$$"]))
    assert numbers.linked("By (3.1) and (3.2).") == "By [(3.1)](#equation-3-1) and (3.2)."


MOVED = [r"$$a \tag{2.99}$$", r"$$b \tag{2.1}$$"]  # so (2.1) becomes (2.2)


@pytest.mark.parametrize(
    "text",
    [
        "Equation\n(2.1) holds.",
        "It follows from (2.1).",
        "We maximise (2.1) over $x$.",
        "With $x = 0$, (2.1) gives one.",
        "That is all. (2.1) says why.",
        "Equations (9.9), (2.1) and (2.1).",
    ],
)
def test_a_reference_is_renumbered_and_linked(text):
    pages = book(p02=[*MOVED, text])
    right = text.replace("2.1", "2.2")
    assert corrected(pages)[-1] == right
    assert Numbers(pages).linked(right) == right.replace("(2.2)", "[(2.2)](#equation-2-2)")


@pytest.mark.parametrize(
    "text",
    [
        "the fitted shape (2.1) is high",
        "the margin\n(2.1) is thin",
        "the estimate is 14.6 (2.1) hours",
        "its s.e. (2.1) is small",
        r"the shape $\beta$ (2.1) is high",
        "| Shape | (2.1) |",
        "the two shapes (1.4) and (2.1)",
        "the shape, (2.1), is high",
        "```\nx = y or (2.1)\n```",
    ],
)
def test_a_value_in_brackets_is_neither_renumbered_nor_linked(text):
    pages = book(p02=[*MOVED, text])
    assert corrected(pages)[-1] == text
    assert Numbers(pages).linked(text) == text


@pytest.mark.parametrize(
    "code",
    [
        "return (2.1)",
        "x = y or (2.1)  # by (N)",
        "x = 'a' if (2.1) > y else 'by (N)'",
        'print(f"Equation (N): {y or (2.1)}")',
        'table["shape (2.1)"]  # it\'s from (N)',
        '"""As in\n(N)."""\nassert x in (2.1) * y',
    ],
)
def test_in_code_only_the_references_in_comments_and_strings_move(code):
    pages = book(p02=MOVED)
    pages["02-page"].cells.append(new_code_cell(code.replace("(N)", "(2.1)")))
    assert corrected(pages)[-1] == code.replace("(N)", "(2.2)")


def test_the_author_is_told_of_a_number_that_was_kept_while_its_equation_moved(make_book, capsys):
    prose = "By (0.1), the fitted shape (0.1) exceeds the scale (7.5)."
    texts = r"$$a \tag{0.9}$$", r"$$b \tag{0.1}$$", prose
    root = make_book(*map(new_markdown_cell, texts))
    (path,) = renumber(root)
    assert read(path).cells[-1].source == prose.replace("By (0.1)", "By (0.2)")
    (said,) = capsys.readouterr().out.splitlines()
    assert said.startswith("one.ipynb") and "shape (0.1)" in said and "equation (0.2)" in said
