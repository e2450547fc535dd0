"""Set up .venv, then build, serve, open or test the book. See: python book.py --help"""

# Even Python 2 must get as far as the version message: so no pathlib, f-strings or annotations.
import filecmp
import os
import shutil
import subprocess
import sys

ROOT = os.path.dirname(os.path.abspath(__file__))
VENV = os.path.join(ROOT, ".venv")
PYTHON = os.path.join(VENV, "Scripts\\python.exe" if os.name == "nt" else "bin/python")
WANTED = os.path.join(ROOT, "pins.txt")
INSTALLED = os.path.join(VENV, "requirements.installed")  # written last: marks a whole install
OLDEST = (3, 11)
TAKE_A_FOLDER = "build", "serve", "lab", "students", "pdf"

# Makes the checkout's altlib importable in .venv, whatever the working directory.
LINK = """
import os, pathlib, sysconfig
site = sysconfig.get_path("purelib")
pathlib.Path(site, "altlib-checkout.pth").write_text(os.path.relpath(os.getcwd(), site))
"""


def succeeds(command, quiet=False):  # type: (list[str], bool) -> bool
    try:
        return subprocess.run(command, cwd=ROOT, capture_output=quiet).returncode == 0
    except OSError:
        return False


def install():  # type: () -> None
    if os.path.exists(INSTALLED):
        if os.path.exists(PYTHON) and filecmp.cmp(WANTED, INSTALLED, shallow=False):
            return
        os.remove(INSTALLED)
    sys.stderr.write("Installing the book's packages into .venv. This takes a few minutes, once.\n")
    usable = succeeds([PYTHON, "-m", "pip", "--version"], quiet=True)
    if not usable and not succeeds([sys.executable, "-m", "venv", "--clear", VENV]):
        sys.exit(
            "Python could not create .venv. Check that this folder is writable and, on Debian or "
            "Ubuntu, that the package python3-venv is installed. Then run this command again."
        )
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-r", WANTED]
    if not (succeeds(pip) and succeeds([PYTHON, "-c", LINK])):
        sys.exit(
            "The install failed; pip's reason is above. Check your internet connection and free "
            "disk space, then run this command again."
        )
    shutil.copyfile(WANTED, INSTALLED)


def main():  # type: () -> int
    if sys.version_info[:2] < OLDEST:
        found = sys.version.split()[0]
        sys.exit(
            "The book needs Python 3.11 or later, and this is Python " + found + ". "
            "Install a newer one from python.org and run this command with it."
        )
    try:
        install()
    except KeyboardInterrupt:
        sys.exit("\nThe install was interrupted. Run this command again to finish it.")
    words = sys.argv[1:]
    if len(words) > 1 and words[0] in TAKE_A_FOLDER and not words[1].startswith("-"):
        words[1] = os.path.abspath(os.path.expanduser(words[1]))  # the command runs in ROOT
    here = (
        None if words[:1] in (["simulate"], ["workbench"]) else ROOT
    )  # their files are the caller's
    process = subprocess.Popen([PYTHON, "-m", "altlib.cli"] + words, cwd=here)
    while True:
        try:
            return process.wait()
        except KeyboardInterrupt:  # the command received it too: let it finish its own way
            continue


if __name__ == "__main__":
    sys.exit(main())
