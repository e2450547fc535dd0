"""Run inside a chapter's kernel: what an explorer's own function returns at sampled settings."""

import random
import warnings
from contextlib import ExitStack
from numbers import Real

from altlib import AltError, AltWarning


def _plain(value):
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else str(value)


def probe(explorer):
    """Raw values, which have been through none of the site's packing or formatting."""
    scene = explorer._scene
    draw = random.Random(scene.description)
    samples = []
    for _ in range(3):
        setting = [draw.randrange(len(control.values)) for control in scene.controls.values()]
        pairs = zip(scene.controls.items(), setting, strict=True)
        values = {name: control.values[i] for (name, control), i in pairs}
        with ExitStack() as stack, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AltWarning)
            for panel in scene.panels:
                stack.enter_context(panel.temporary_artists())
            try:
                readout = scene.function(*(panel.axes for panel in scene.panels), **values)
            except AltError as error:
                readout = f"No answer at this setting: {error}"
        if not isinstance(readout, str):
            readout = {name: _plain(value) for name, value in readout.items()}
        cautions = [str(w.message) for w in caught if issubclass(w.category, AltWarning)]
        samples.append({"setting": setting, "readout": readout, "cautions": cautions})
    return {"description": scene.description, "samples": samples}
