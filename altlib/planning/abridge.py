"""Lists short enough to print."""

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
    return text if len(text) <= room else f"{text[: room // 2]} ... {text[-room // 2 + 5 :]}"


def abridged_tuple(texts: Iterable[str], room: int = 600) -> str:
    """The same, written as Python writes a tuple."""
    listed = list(texts)
    return f"({abridged(listed, room=room)}{',' * (len(listed) == 1)})"
