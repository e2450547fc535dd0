"""The workbench's controls, and the reading of what is typed into them."""

import ast
import inspect
from typing import Any

import ipywidgets as widgets

from altlib.errors import DataError, check_names, number
from altlib.files.reading import read_data
from altlib.model.profiles import Profile

_LOOK = {"style": {"description_width": "16.5em"}, "layout": {"width": "38em", "max_width": "98%"}}


def menu(label: str, options: Any = ()) -> Any:
    return widgets.Dropdown(description=label, options=options, **_LOOK)


def box(label: str, value: str = "", hint: str = "") -> Any:
    return widgets.Text(description=label, value=value, placeholder=hint, **_LOOK)


def visible(widget: Any, shown: bool) -> None:
    widget.layout.display = None if shown else "none"


def typed(control: Any, allowed: str = "finite") -> float:
    """The number in a box. A comma is refused, since it might be either kind of separator."""
    what = f'"{control.description}"'
    if not control.value.strip():
        raise DataError(f"{what} is empty. Type a number there.")
    value = number(control.value, what, allowed)
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def reading_arguments(text: str) -> dict[str, Any]:
    """Arguments of `read_data`, from text such as `decimal=","`. The text is never executed."""
    try:
        call = ast.parse(f"f({text})", mode="eval").body
        if not isinstance(call, ast.Call) or call.args:
            raise ValueError
        arguments = {str(keyword.arg): _value(keyword.value) for keyword in call.keywords}
    except DataError:
        raise
    except (SyntaxError, ValueError, TypeError):
        raise DataError(
            f"The other arguments are {text!r}. Write them as a message suggests, with commas "
            'between, as in decimal=",", sheet="Results".'
        ) from None
    check_names(arguments, list(inspect.signature(read_data).parameters)[1:], "argument")
    return arguments


def _value(node: Any) -> Any:
    if isinstance(node, ast.Dict):
        return {_value(key): _value(v) for key, v in zip(node.keys, node.values, strict=True)}
    if isinstance(node, ast.Call):
        for name in ("steps", "ramp", "through"):
            if ast.unparse(node.func) == f"alt.Profile.{name}":
                named = {str(keyword.arg): _value(keyword.value) for keyword in node.keywords}
                return getattr(Profile, name)(*map(_value, node.args), **named)
    return ast.literal_eval(node)
