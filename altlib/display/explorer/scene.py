"""What an explorer shows at each setting, whichever way it is rendered."""

import inspect
import io
import math
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from html import escape
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from altlib.display.explorer.controls import Control, show
from altlib.display.explorer.panels import Panel, to_png
from altlib.errors import AltError, AltWarning, DataError, KindError

MAX_FRAMES = 1000

Readout = Mapping[str, object] | str


class Frame(NamedTuple):
    """One setting: each panel's moving layer and legend in turn, and the readout's lines."""

    parts: list[str]
    readout: list[str]

    def readout_html(self) -> str:
        return " ".join(f"<span>{escape(line)}</span>" for line in self.readout)


class Scene:
    """A drawing function with its panels and controls. A setting is a position per control."""

    def __init__(
        self,
        function: Callable[..., Readout],
        axes: Sequence[Axes],
        description: str,
        controls: Mapping[str, Control],
    ) -> None:
        if not 1 <= len(axes) <= 3:
            raise DataError(f"an explorer has one to three panels; got {len(axes)}.")
        if not description.strip():
            raise DataError("description= is empty. Say what the picture shows.")
        if not controls:
            raise DataError("an explorer needs a control, such as shape=Slider('Shape', [1, 2]).")
        for name, control in controls.items():
            if not isinstance(control, Control):
                raise KindError(f"{name}= must be a Slider or a Choice; got {control!r}.")
        try:
            inspect.signature(function).bind(*axes, **controls)
        except TypeError as error:
            raise KindError(
                f"the function must take {len(axes)} panel(s), then {', '.join(controls)}: {error}."
            ) from None
        if (count := math.prod(len(c.values) for c in controls.values())) > MAX_FRAMES:
            raise DataError(
                f"the controls make {count:,} settings, and the site stores a frame for each. "
                f"Offer fewer values: the limit is {MAX_FRAMES:,}."
            )
        self.function, self.description, self.controls = function, description, dict(controls)
        self.panels = [Panel(a, alone=len(axes) == 1) for a in axes]
        self.start = tuple(control.start for control in controls.values())

    def describe(self, setting: Sequence[int]) -> str:
        """The setting in words."""
        pairs = zip(self.controls.values(), setting, strict=True)
        return "; ".join(f"{control.label} = {control.texts[i]}" for control, i in pairs)

    def _call(self, setting: Sequence[int]) -> list[str]:
        """Run the function. altlib's errors and warnings are part of the readout."""
        pairs = zip(self.controls.items(), setting, strict=True)
        values = {name: control.values[i] for (name, control), i in pairs}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AltWarning)
            try:
                readout = self.function(*(panel.axes for panel in self.panels), **values)
            except AltError as error:
                readout = f"No answer at this setting: {error}"
            except Exception as error:
                error.add_note(f"The explorer was at {self.describe(setting)}.")
                raise
        if not isinstance(readout, str | Mapping) or not readout:
            raise KindError(
                "the function must return its readout, a dict such as {'B10 (h)': 1250.0} "
                f"or a sentence; it returned {readout!r}."
            )
        if isinstance(readout, str):
            lines = [readout]
        else:
            lines = [f"{name}: {show(value)}" for name, value in readout.items()]
        for warning in caught:
            if not issubclass(warning.category, AltWarning):
                message = f"{warning.message} (at {self.describe(setting)})"
                warnings.warn_explicit(message, warning.category, warning.filename, warning.lineno)
            elif (line := f"Caution: {warning.message}") not in lines:
                lines.append(line)
        return lines

    @contextmanager
    def _drawn(self, setting: Sequence[int]) -> Iterator[list[str]]:
        """Keep a setting's artists on the panels, and yield its readout."""
        with ExitStack() as stack:
            for panel in self.panels:
                stack.enter_context(panel.temporary_artists())
            yield self._call(setting)

    def frame(self, setting: Sequence[int]) -> Frame:
        """Evaluate the function at a setting."""
        with self._drawn(setting) as readout:
            parts = [part for panel in self.panels for part in (panel.layer(), panel.legend()[1])]
        return Frame(parts, readout)

    def picture_html(self, frame: Frame) -> str:
        """The panels side by side."""
        panels = (p.html(*frame.parts[2 * i : 2 * i + 2]) for i, p in enumerate(self.panels))
        return (
            f'<div class="alt-panels" role="img" aria-label="{escape(self.description)}">'
            f"{''.join(panels)}</div>"
        )

    def snapshot(self) -> bytes:
        """A PNG of the starting setting, which a stored notebook shows until it is run."""
        columns = []
        with self._drawn(self.start) as readout:
            for panel in self.panels:
                panel.axes.legend_ = panel.own_legend
                pictures = to_png(panel.figure), panel.legend()[0]
                columns.append([Image.open(io.BytesIO(png)) for png in pictures if png])
        inches = sum(panel.inches[0] for panel in self.panels)
        lines = [self.describe(self.start), "; ".join(readout), "Run the notebook to move it."]
        lines = [part for line in lines for part in textwrap.wrap(line, int(13 * inches))]
        caption = Figure(figsize=(inches, 0.18 * len(lines) + 0.1))
        caption.set_layout_engine("none")
        caption.text(0.01, 0.5, "\n".join(lines), va="center", size=9, parse_math=False)
        footer = Image.open(io.BytesIO(to_png(caption)))
        height = max(sum(picture.height for picture in column) for column in columns)
        sheet = Image.new("RGB", (footer.width, height + footer.height), "white")
        for i, (picture, *legend) in enumerate(columns):
            sheet.paste(picture, (i * picture.width, 0))
            for strip in legend:
                sheet.paste(strip, (i * picture.width, picture.height))
        sheet.paste(footer, (0, height))
        buffer = io.BytesIO()
        sheet.reduce(2).save(buffer, format="png")
        return buffer.getvalue()
