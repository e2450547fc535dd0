"""Writing a file without putting what is there at risk."""

import os
from pathlib import Path


def write_file(path: Path, content: bytes, *, overwrite: bool) -> None:
    """Write all of `content` or none of it. Unless `overwrite`, a file there is FileExistsError."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        draft.write_bytes(content)
        if not overwrite:
            path.touch(exist_ok=False)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
