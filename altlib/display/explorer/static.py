"""The rendering on the site: every frame computed in advance, for explorer.js to swap in."""

import base64
import gzip
import itertools
import json
from html import escape

from altlib.display.explorer.controls import Control, Slider
from altlib.display.explorer.scene import Frame, Scene
from altlib.errors import DataError

MAX_BYTES = 600_000


def _input(control: Control) -> str:
    """A control, disabled until the script has unpacked the frames."""
    text = escape(control.texts[control.start])
    if isinstance(control, Slider):
        field = (
            f'<input type="range" min="0" max="{len(control.texts) - 1}" value="{control.start}" '
            f'aria-valuetext="{text}" autocomplete="off" disabled>'
            f'<span class="alt-value" aria-hidden="true">{text}</span>'
        )
    else:
        options = "".join(
            f'<option value="{i}"{" selected" * (i == control.start)}>{escape(name)}</option>'
            for i, name in enumerate(control.texts)
        )
        field = f'<select autocomplete="off" disabled>{options}</select>'
    return f'<label class="alt-control"><span>{escape(control.label)}</span>{field}</label>'


def _pack(scene: Scene) -> str:
    """All frames, the last control varying fastest, as indices into their distinct parts."""
    texts = [control.texts for control in scene.controls.values()]
    parts: dict[str, int] = {}
    frames = []
    for setting in itertools.product(*(range(len(names)) for names in texts)):
        frame = scene.frame(setting)
        frames.append(
            [parts.setdefault(part, len(parts)) for part in (*frame.parts, frame.readout_html())]
        )
    data = json.dumps({"texts": texts, "parts": list(parts), "frames": frames})
    return base64.b64encode(gzip.compress(data.encode(), mtime=0)).decode()


def to_html(scene: Scene, first: Frame) -> str:
    """The explorer at its starting setting, carrying the frames of all the others."""
    html = (
        f'<div class="alt-explorer" data-frames="{_pack(scene)}">'
        f"{''.join(map(_input, scene.controls.values()))}{scene.picture_html(first)}"
        f'<div class="alt-readout" role="status" data-part>{first.readout_html()}</div></div>'
    )
    if len(html) > MAX_BYTES:
        raise DataError(
            f"this explorer would add {len(html) // 1000:,} kB to its page, and the limit is "
            f"{MAX_BYTES // 1000} kB. Offer fewer values, draw fewer points, and keep changing "
            "numbers in the readout rather than in legend labels."
        )
    return html
