"""Find a browser that can print, and a folder that a browser can read."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from altlib.book import BookError

_COMMANDS = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
    "chrome",
    "microsoft-edge",
    "microsoft-edge-stable",
    "msedge",
)
_MAC_FOLDERS = "/Applications", "~/Applications"
_MAC_NAMES = "Google Chrome", "Chromium", "Microsoft Edge"
_WINDOWS_FOLDERS = "PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA"  # the last is one user's
_WINDOWS_PROGRAMS = (
    "Google/Chrome/Application/chrome.exe",
    "Chromium/Application/chrome.exe",
    "Microsoft/Edge/Application/msedge.exe",
)
_SNAP_FOLDERS = "/snap/bin", "/var/lib/snapd/snap/bin"


def _usual_places() -> list[str]:
    places = list(_COMMANDS)
    for folder in _MAC_FOLDERS:
        places += [f"{folder}/{name}.app/Contents/MacOS/{name}" for name in _MAC_NAMES]
    for variable in _WINDOWS_FOLDERS:
        if variable in os.environ:
            places += [str(Path(os.environ[variable], program)) for program in _WINDOWS_PROGRAMS]
    return places


def find_browser() -> str:
    """The path of Chrome, Chromium or Edge."""
    chosen = os.environ.get("ALTLIB_BROWSER")
    for place in [os.path.expandvars(chosen)] if chosen else _usual_places():
        found = shutil.which(os.path.expanduser(place))
        if found:
            return found
    if chosen:
        raise BookError(
            f"The variable ALTLIB_BROWSER is {chosen!r}, which is no program. Set it to the path "
            "of Chrome, Chromium or Edge."
        )
    raise BookError(
        "The PDF is printed by Chrome, Chromium or Edge, and none was found. Install one, or set "
        "the variable ALTLIB_BROWSER to its path."
    )


def folder_for_browser() -> TemporaryDirectory[str]:
    """A private temporary folder that the user's browser can read and write.

    A snap, such as Ubuntu's Firefox or Chromium, has a /tmp of its own. It sees the user's home,
    less its hidden folders. A plain command may start a snap, so any system with snaps is suspect.
    """
    if any(map(os.path.isdir, _SNAP_FOLDERS)):
        with suppress(OSError):  # an account may have no home to write to
            home = os.path.expanduser("~")
            return TemporaryDirectory(prefix="altlib-", dir=home, ignore_cleanup_errors=True)
    return TemporaryDirectory(prefix="altlib-", ignore_cleanup_errors=True)
