import base64
import gzip
import json
import re
import warnings
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

from altlib import Choice, Slider, explore, panel
from altlib.display.explorer import live, static
from altlib.display.explorer.controls import show
from altlib.display.explorer.scene import Scene
from altlib.errors import DataError, NotIdentifiableError, warn


def square(**settings):
    return panel(**{"xlim": (0, 4), "ylim": (0, 4), **settings})


def scene_of(function, axes=None, **controls):
    controls = controls or {"a": Slider("A (h)", [1, 2, 3])}
    return Scene(function, [axes or square()], "A picture.", controls)


def line(ax, a, b=0):
    ax.plot([1, 2], [b + 0.5, a], label="Line")
    return {"Sum": a + b, "Third": a / 3}


def paths(layer):
    return list(ElementTree.fromstring(f"<g>{layer}</g>").iter("path"))


def corners(scene, path):
    """The data coordinates of a path of straight segments."""
    offsets = np.array(re.findall(r"-?\d+", path.get("d")), dtype=float).reshape(-1, 2)
    x, y = offsets.cumsum(axis=0).T
    axes = scene.panels[0].axes
    return axes.transData.inverted().transform(np.c_[x, axes.figure.bbox.height - y])


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (2 / 3, "0.6667"),
        (21937.7, "21,940"),
        (np.int64(21937), "21,937"),
        (999.99, "1,000"),
        (1.23456e-7, "1.235e-07"),
        (-0.0, "0"),
        (np.inf, "∞"),
        (np.nan, "undefined"),
        ("Weibull", "Weibull"),
    ],
)
def test_numbers_are_shown_to_four_digits(value, text):
    assert show(value) == text


def test_a_slider_removes_rounding_noise_but_keeps_small_values():
    slider = Slider("A", np.arange(-0.3, 0.35, 0.1), start=0.2)
    assert slider.values == [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]
    assert slider.start == 5
    assert Slider("A", [1e-20, 1e-10, 1]).values == [1e-20, 1e-10, 1]


def test_a_choice_shows_names_and_passes_values():
    scene = scene_of(line, a=Choice("Kind", {"Low": 1, "High": 3}, start="High"))
    assert scene.describe(scene.start) == "Kind = High"
    assert scene.frame(scene.start).readout[0] == "Sum: 3"


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_a_moving_line_lands_on_its_data(scale):
    scene = scene_of(line, square(xlim=(0.1, 4), ylim=(0.1, 4), xscale=scale, yscale=scale))
    (path,) = paths(scene.frame([2]).parts[0])
    np.testing.assert_allclose(corners(scene, path), [[1, 0.5], [2, 3]], rtol=0.01)


def test_a_bar_keeps_its_corners_colour_and_opacity():
    def bar(ax, a):
        ax.bar(2, a, width=1, color="#ff0000", alpha=0.2)
        return "A bar."

    scene = scene_of(bar)
    (path,) = paths(scene.frame([1]).parts[0])
    assert path.get("fill") == "#ff000033"
    np.testing.assert_allclose(
        corners(scene, path), [[1.5, 0], [2.5, 0], [2.5, 2], [1.5, 2]], atol=0.01
    )


def test_markers_outside_the_axes_are_dropped_and_those_on_the_edge_kept():
    def points(ax, a):
        ax.plot([1, 4, 5, np.nan], [a] * 4, "o")
        return "Points."

    (path,) = paths(scene_of(points).frame([0]).parts[0])
    assert path.get("d").count("M") == 2


def test_a_frame_leaves_nothing_behind():
    def busy(ax, a):
        ax.plot([0, 4], [0, a], label=f"Slope {a}")
        ax.fill_between([0, 4], 0, a)
        ax.hist([1, 2, a], label="Counts")
        ax.errorbar(1, a, 0.5, label="Interval")
        ax.scatter([a], [a])
        ax.text(a, a, r"$\beta$")
        ax.legend()
        return {"A": a}

    axes = square()
    axes.plot([1], [1], "o", label="Data")
    scene = scene_of(busy, axes)
    before = axes.get_children()
    first, second = scene.frame([0]), scene.frame([1])
    assert second.parts[0] != first.parts[0]
    assert "Legend: Data; Slope 2; Counts; Interval" in second.parts[1]
    assert scene.frame([0]) == first
    assert axes.get_children() == before
    assert axes.containers == []


def test_altlibs_errors_and_warnings_become_sentences():
    def doubtful(ax, a):
        if a == 1:
            raise NotIdentifiableError("one <level> only.")
        warn("few failures.")
        warn("few failures.")
        return {"A": a}

    scene = scene_of(doubtful)
    assert "No answer at this setting: one &lt;level&gt; only." in scene.frame([0]).readout_html()
    assert scene.frame([1]).readout == ["A: 2", "Caution: few failures."]


def test_other_warnings_pass_through_with_the_setting():
    def noisy(ax, a):
        warnings.warn("overflow", RuntimeWarning, stacklevel=1)
        return "Done."

    with pytest.warns(RuntimeWarning, match=r"overflow \(at A \(h\) = 3\)"):
        scene_of(noisy).frame([2])


def test_the_site_and_the_widgets_show_the_same_frames():
    scene = scene_of(line, a=Slider("A", [1, 2, 3]), b=Choice("B", [0, 1]))
    first = scene.frame(scene.start)
    packed = re.search(r'data-frames="(.*?)"', static.to_html(scene, first))[1]
    data = json.loads(gzip.decompress(base64.b64decode(packed)))
    a, b, picture, readout, _ = live.to_widget(scene, first).children
    assert len(data["frames"]) == 6
    for number, frame in enumerate(data["frames"]):
        a.index, b.index = divmod(number, 2)
        layer, legend, text = (data["parts"][i] for i in frame)
        assert layer in picture.value and legend in picture.value and text in readout.value
        assert f"Sum: {a.index + 1 + b.index}" in text


def test_a_bug_under_a_live_slider_replaces_the_stale_answer():
    scene = scene_of(lambda ax, a: {"Ratio": 1 / (a - 1)})
    slider, _, readout, _ = live.to_widget(scene, scene.frame(scene.start)).children
    with pytest.raises(ZeroDivisionError, match=r"A \(h\) = 1"):
        slider.index = 0
    assert "ZeroDivisionError" in readout.value


def test_the_environment_chooses_the_rendering(monkeypatch):
    explorer = explore(line, square(), a=Slider("A <b>", [1, 2, 3]), description='A "line".')
    monkeypatch.delenv("ALTLIB_SITE", raising=False)
    bundle = explorer._repr_mimebundle_()
    assert bundle["text/plain"] == "Explorer at A <b> = 2\nSum: 2\nThird: 0.6667"
    assert base64.b64decode(bundle["image/png"]).startswith(b"\x89PNG")
    assert "application/vnd.jupyter.widget-view+json" in bundle
    monkeypatch.setenv("ALTLIB_SITE", "1")
    html = explorer._repr_mimebundle_()["text/html"]
    assert "A &lt;b&gt;" in html and 'aria-label="A &quot;line&quot;."' in html


def test_a_heavy_explorer_is_refused(monkeypatch):
    monkeypatch.setattr(static, "MAX_BYTES", 5000)
    scene = scene_of(line)
    with pytest.raises(ValueError, match="the limit is 5 kB"):
        static.to_html(scene, scene.frame(scene.start))


def first_frame(function):
    return scene_of(function).frame([0])


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Slider("A", 3), "needs a list of numbers"),
        (lambda: Slider("A", [1, np.nan]), "needs a list of numbers"),
        (lambda: Slider("A", [1]), "at least two values"),
        (lambda: Slider("", [1, 2]), "its label"),
        (lambda: Slider("A", [1, 2], start=5), "cannot start at 5. Use one of: 1; 2"),
        (lambda: Slider("A", [1.00001, 1.00002]), "all read 1"),
        (lambda: Choice("A", "ab"), "a list or a dict"),
        (lambda: scene_of(line, a=(1, 3)), "a= must be a Slider"),
        (lambda: scene_of(line, c=Slider("C", [1, 2])), "must take 1 panel"),
        (lambda: scene_of(line, a=Slider("A", range(1001))), "1,001 settings"),
        (lambda: scene_of(line, panel(xlim=(0, 1))), "give the panel ylim"),
        (lambda: scene_of(line, Figure()), r"made by panel\(\)"),
        (lambda: explore(line, description="A."), "one to three panels"),
        (lambda: explore(line, square(), description=" "), "description= is empty"),
        (lambda: explore(line, square(), description="A."), "needs a control"),
        (lambda: first_frame(lambda ax, a: None), "must return its readout"),
        (lambda: first_frame(lambda ax, a: str(ax.set_title("T"))), "changed a panel's title"),
        (lambda: first_frame(lambda ax, a: str(ax.bar(1, 1, hatch="/"))), "hatching"),
        (lambda: first_frame(lambda ax, a: str(ax.imshow([[1, 2]]))), "image cannot move"),
    ],
)
def test_a_mistake_is_named(mistake, message):
    with pytest.raises(DataError, match=message):
        mistake()


@pytest.mark.parametrize("keyword", ["color", "facecolor"])
def test_a_filled_band_is_drawn_where_it_was_asked_for(keyword):
    def band(ax, a):
        ax.fill_between([1, 3], 1, a, **{keyword: "C1"})
        return {"Top": a}

    scene = scene_of(band)
    (path,) = paths(scene.frame([1]).parts[0])
    points = corners(scene, path)
    np.testing.assert_allclose([points.min(0), points.max(0)], [[1, 1], [3, 2]], atol=0.01)
