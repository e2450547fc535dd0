"""Text for people to read: lists, and anything else kept short enough to print."""

import unicodedata
from collections.abc import Iterable


def abridged(texts: Iterable[str], separator: str = ", ", room: int = 600) -> str:
    """The texts joined. Beyond `room` characters, a count stands for those in the middle."""
    listed = [shortened(text, room) for text in texts]
    if len(listed) < 3 or len(separator.join(listed)) <= room:
        return separator.join(listed)
    shown, used = 1, len(listed[0]) + len(listed[-1])
    while shown < len(listed) - 2 and (used := used + len(separator + listed[shown])) < room:
        shown += 1
    return separator.join([*listed[:shown], f"... {len(listed) - shown - 1:,} more", listed[-1]])


def shortened(text: str, room: int = 600) -> str:
    """The text, without its middle if it is longer than `room` characters."""
    half = (room - 5) // 2
    return text if len(text) <= room else f"{text[:half]} ... {text[-half:]}"


def abridged_tuple(texts: Iterable[str], room: int = 600) -> str:
    """The same, written as Python writes a tuple."""
    listed = list(texts)
    return f"({abridged(listed, room=room)}{',' * (len(listed) == 1)})"


def listing(names: Iterable[object]) -> str:
    """Names for a sentence: 'a', 'b' and 'c'."""
    quoted = [repr(name) for name in names] or ["none"]
    if len(quoted) > 24:
        quoted[23:] = [f"{len(quoted) - 23} more"]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), quoted[-1]]))


def as_text(markup: str) -> str:
    """HTML in which MathJax will not typeset a label that happens to have dollar signs."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'


def folded(name: object) -> str:
    """A name without its letter case and stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def label_key(label: object) -> str:
    """The same for "a" and "A ", and for 1, "1.0" and "1,0"."""
    try:
        return repr(float(str(label).replace(",", ".")))
    except ValueError:
        return folded(label)


def find(name: object, names: Iterable[str]) -> str | None:
    """The one of `names` that `name` means: itself, or the only one that differs just in case."""
    close = [other for other in names if folded(other) == folded(name)]
    return str(name) if str(name) in close else close[0] if len(close) == 1 else None
