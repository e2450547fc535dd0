"""What a step of the workbench shows: text, tables, figures, and trouble as sentences."""

import base64
import html
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from altlib.display.style import use_style
from altlib.errors import AltError, AltWarning


class Output:
    def __init__(self) -> None:
        self._parts: list[str] = []
        #: The lines of altlib that do what this step did.
        self.code: list[str] = []

    def html(self) -> str:
        return "".join(self._parts)

    def heading(self, text: str) -> None:
        self._parts.append(f"<h4>{html.escape(text)}</h4>")

    def say(self, text: str, kind: str = "") -> None:
        role = f' class="alt-{kind}" role="alert"' if kind else ""
        line = f"<p{role}>{html.escape(text)}</p>"
        if line not in self._parts:
            self._parts.append(line)

    def show(self, table: Any) -> None:
        """A DataFrame, or one of altlib's results. Both escape their own text."""
        if hasattr(table, "to_html"):
            self._parts.append(table.to_html(float_format="{:.5g}".format, na_rep=""))
        else:
            self._parts.append(table._repr_html_())

    def draw(self, plot: Callable[..., Axes], description: str) -> None:
        image = io.BytesIO()
        with self.guard(), matplotlib.rc_context():
            use_style()
            figure = Figure(figsize=(8, 3.8))
            ax = plot(ax=figure.add_subplot())
            ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
            figure.savefig(image, format="png")
            source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
            self._parts.append(f'<img src="{source}" alt="{html.escape(description)}">')

    def offer(self, name: str, content: bytes) -> None:
        source = f"data:application/octet-stream;base64,{base64.b64encode(content).decode()}"
        name = html.escape(name)
        self._parts.append(f'<p><a download="{name}" href="{source}">Download {name}</a></p>')

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Turn warnings, and an error that ends the block, into sentences."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AltWarning)
            try:
                yield
            except AltError as error:
                self.say(str(error), "error")
            except Exception as error:  # a callback's traceback would go only to Jupyter's log
                self.say(
                    f"This step stopped unexpectedly ({type(error).__name__}: {error}). "
                    "That is a fault in altlib: please report it.",
                    "error",
                )
        for warning in caught:
            self.say(f"Caution: {warning.message}", "caution")
