"""A matplotlib renderer that writes compact SVG, for the artists that move.

matplotlib's own SVG backend writes a whole document with identifiers and six decimals. Here an
artist becomes a few bare paths in whole, relative units, which compress well across frames.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Transform

from altlib.errors import DataError

UNITS_PER_INCH = 400  # a unit is about a quarter of a screen pixel

_COMMANDS = {int(Path.MOVETO): "m", int(Path.LINETO): "l", int(Path.CURVE3): "q"}


def to_svg(figure: Figure, artists: Iterable[Artist]) -> str:
    """Draw artists of a figure whose dpi is `UNITS_PER_INCH`, in their z order."""
    renderer = _Renderer(figure.bbox.width, figure.bbox.height)
    for artist in sorted(artists, key=Artist.get_zorder):
        artist.draw(renderer)
    return "".join(renderer.elements)


def _path_data(segments: Iterable[tuple[Any, Any]]) -> str:
    """Relative path commands, the first of them measured from the origin."""
    words: list[str] = []
    x = y = start_x = start_y = 0
    for vertices, code in segments:
        if code == Path.CLOSEPOLY:
            words.append("z")
            x, y = start_x, start_y
            continue
        points = [round(v) for v in vertices.tolist()]
        offsets = " ".join([str(v - (y if i % 2 else x)) for i, v in enumerate(points)])
        words.append(_COMMANDS.get(int(code), "c") + offsets)
        x, y = points[-2:]
        if code == Path.MOVETO:
            start_x, start_y = x, y
    return "".join(words).replace(" -", "-")


class _Renderer(RendererBase):
    """Text and collections reach `draw_path` through the base class."""

    def __init__(self, width: float, height: float) -> None:
        super().__init__()
        self.width, self.height = width, height
        self.flip = Affine2D().scale(1, -1).translate(0, height)
        self.elements: list[str] = []

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self.width, self.height

    def points_to_pixels(self, points: Any) -> Any:
        return points * UNITS_PER_INCH / 72

    def draw_path(
        self, gc: GraphicsContextBase, path: Path, transform: Transform, rgbFace: Any = None
    ) -> None:
        if rgbFace is None:  # a line may be cut at the figure's edge, and thinned
            segments = path.iter_segments(
                transform + self.flip, clip=(0, 0, self.width, self.height)
            )
        else:  # an area must keep its corners, but browsers misdraw astronomical coordinates
            segments = (
                (vertices.clip(-1e6, 1e6), code)
                for vertices, code in path.iter_segments(transform + self.flip, simplify=False)
            )
        self._add(_path_data(segments), gc, rgbFace, clip=True)

    def draw_markers(
        self,
        gc: GraphicsContextBase,
        marker_path: Path,
        marker_trans: Transform,
        path: Path,
        trans: Transform,
        rgbFace: Any = None,
    ) -> None:
        points = trans.transform(np.asarray(path.vertices))
        if len(points) == 1 and not points.any():
            # matplotlib sends a lone shape, as from fill_between, as a marker at the origin.
            self.draw_path(gc, marker_path, marker_trans, rgbFace)
            return
        shape = _path_data(marker_path.iter_segments(marker_trans + Affine2D().scale(1, -1)))
        points = points[np.isfinite(points).all(axis=1)]
        if (box := gc.get_clip_rectangle()) is not None:
            # A marker on the edge of the axes is shown whole: it is often a constrained optimum.
            low, high = box.padded(1).get_points()
            points = points[((points >= low) & (points <= high)).all(axis=1)]
        centres = np.rint(self.flip.transform(points)).astype(int).tolist()
        self._add("".join(f"M{x} {y}{shape}" for x, y in centres), gc, rgbFace, clip=False)

    def draw_image(self, *args: Any, **kwargs: Any) -> None:
        raise DataError("an image cannot move. Draw it on the panel first, or use contourf.")

    def _add(self, data: str, gc: GraphicsContextBase, face: Any, *, clip: bool) -> None:
        if not data:
            return
        if gc.get_hatch():
            raise DataError("hatching cannot move. Shade the area with color= and alpha=.")
        fill = "none"
        if face is not None:
            alpha = gc.get_alpha() if gc.get_forced_alpha() or len(face) == 3 else face[3]
            fill = to_hex((face[0], face[1], face[2], alpha), keep_alpha=True)
        element = f"<path d='{data}' fill='{fill}'"
        if width := self.points_to_pixels(gc.get_linewidth()):
            stroke = to_hex(gc.get_rgb(), keep_alpha=True)
            element += f" stroke='{stroke}' stroke-width='{width:.1f}' stroke-linejoin='round'"
            if (dashes := gc.get_dashes()[1]) is not None:
                lengths = " ".join(f"{v:.0f}" for v in self.points_to_pixels(np.asarray(dashes)))
                element += f" stroke-dasharray='{lengths}'"
        element += "/>"
        if clip and (box := gc.get_clip_rectangle()) is not None:
            # A nested <svg> clips its content, and unlike <clipPath> needs no unique identifier.
            x, y, w, h = (round(v) for v in (box.x0, self.height - box.y1, box.width, box.height))
            element = (
                f"<svg x='{x}' y='{y}' width='{w}' height='{h}' viewBox='{x} {y} {w} {h}'>"
                f"{element}</svg>"
            )
        self.elements.append(element)
