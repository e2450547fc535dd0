"""A panel: axes whose background is drawn once, and the artists that move over it."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from altlib.display.explorer.svg import UNITS_PER_INCH, to_svg
from altlib.errors import DataError, KindError

_DPI = 200  # of backgrounds and legends: sharp on a high-density screen


def panel(**settings: Any) -> Axes:
    """Return matplotlib axes for `explore`, set up with keywords of ``Axes.set``.

    Whatever is drawn on them before `explore` is called becomes the fixed background. Each panel
    is a figure of its own, so that panels can stack on a narrow screen.

    >>> panel(xlabel="Time (h)", xlim=(1, 1000), xscale="log", ylim=(0, 1)).get_xscale()
    'log'
    """
    axes = Figure(layout="constrained").add_subplot()
    axes.set(**dict(sorted(settings.items(), key=lambda item: not item[0].endswith("scale"))))
    return axes


def to_png(figure: Figure, dpi: float = _DPI, **options: Any) -> bytes:
    """Render a figure on white."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, facecolor="white", **options)
    return buffer.getvalue()


def _data_url(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def _colour(handle: Any) -> str:
    """Tell apart legend entries that keep their label but change colour."""
    if isinstance(handle, tuple):  # bars and error bars come as containers
        return _colour(handle[0]) if handle else ""
    getter = getattr(handle, "get_facecolor", None) or getattr(handle, "get_color", None)
    return str(getter()) if getter else ""


class Panel:
    """Axes frozen for an explorer, with their background rendered."""

    def __init__(self, axes: Axes, *, alone: bool) -> None:
        figure = axes.figure if isinstance(axes, Axes) else None
        if not isinstance(figure, Figure) or figure.canvas.manager is not None:
            raise KindError(f"an explorer draws on axes made by panel(); got {axes!r}.")
        for name, free in ("xlim", axes.get_autoscalex_on()), ("ylim", axes.get_autoscaley_on()):
            if free and not axes.has_data():
                raise DataError(f"an explorer's axes stay fixed: give the panel {name}=(a, b).")
        self.axes, self.figure = axes, figure
        self.inches = (5.0, 3.3) if alone else (3.7, 3.1)
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
        figure.set_size_inches(self.inches)
        self._background = _data_url(to_png(figure))
        figure.set_layout_engine("none")
        figure.set_dpi(UNITS_PER_INCH)
        axes.apply_aspect()
        self._fixed = set(axes.get_children())
        self._settings = self._read_settings()
        self.own_legend = axes.get_legend()
        self._own_labels = axes.get_legend_handles_labels()[1] if self.own_legend else []
        self._legends: dict[tuple[tuple[str, str], ...], tuple[bytes, str]] = {}

    def _read_settings(self) -> dict[str, object]:
        names = "xscale", "yscale", "xlim", "ylim", "xlabel", "ylabel", "title"
        return {name: getattr(self.axes, f"get_{name}")() for name in names}

    def _moving(self) -> list[Artist]:
        legend = self.axes.get_legend()
        return [a for a in self.axes.get_children() if a not in self._fixed and a is not legend]

    @contextmanager
    def temporary_artists(self) -> Iterator[None]:
        """Wipe off, on leaving, whatever was drawn inside."""
        containers = len(self.axes.containers)
        self.axes.set_prop_cycle(None)
        try:
            yield
        finally:
            for artist in self._moving():
                artist.remove()
            del self.axes.containers[containers:]
            self.axes.legend_ = self.own_legend

    def layer(self) -> str:
        """The moving artists, as SVG elements."""
        for name, value in self._read_settings().items():
            if value != self._settings[name]:
                raise DataError(
                    f"the explorer's function changed a panel's {name} to {value!r}, but the axes "
                    f"stay fixed. Set it in panel({name}=...) instead."
                )
        return to_svg(self.figure, self._moving())

    def legend(self) -> tuple[bytes, str]:
        """The legend of all labelled artists, as a PNG and as HTML; both empty if none is."""
        handles, labels = self.axes.get_legend_handles_labels()
        entries = {k: h for k, h in zip(labels, handles, strict=True) if k not in self._own_labels}
        if not entries:
            return b"", ""
        key = tuple((label, _colour(handle)) for label, handle in entries.items())
        if key not in self._legends:
            png = self._draw_legend(entries)
            text = escape("Legend: " + "; ".join(entries))
            html = f'<img class="alt-legend dark-light" alt="{text}" src="{_data_url(png)}">'
            self._legends[key] = png, html
        return self._legends[key]

    def _draw_legend(self, entries: dict[str, Artist]) -> bytes:
        """A strip as wide as the panel, with as many columns as fit."""
        strip = Figure(figsize=(self.inches[0], 1), dpi=_DPI)
        strip.set_layout_engine("none")
        for columns in range(min(len(entries), 4), 0, -1):
            strip.legends.clear()
            box = strip.legend(
                list(entries.values()), list(entries), loc="center", ncols=columns, columnspacing=1
            ).get_window_extent()
            if box.width <= strip.bbox.width:
                break
        strip.set_size_inches(max(self.inches[0], box.width / _DPI), box.height / _DPI)
        return to_png(strip)

    def html(self, layer: str, legend: str) -> str:
        """The background with one frame over it."""
        width, height = (round(inches * UNITS_PER_INCH) for inches in self.inches)
        return (
            f'<div class="alt-panel"><svg viewBox="0 0 {width} {height}">'
            f'<image width="{width}" height="{height}" href="{self._background}"/>'
            f"<g data-part>{layer}</g></svg><div data-part>{legend}</div></div>"
        )
