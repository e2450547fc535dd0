"""The `altlib` command. book.py calls it from the checkout."""

import argparse
import io
import os
import subprocess
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from altlib.book import BookError, kernel_environment
from altlib.book.layout import lay_out
from altlib.book.serve import open_server
from altlib.book.site import HTML, build
from altlib.errors import AltError
from altlib.papers.simulations import command as simulate
from altlib.papers.simulations.store import STUDIES

_PORT = 8000
_PASS_ON = "lab", "test", "check"  # the commands whose other arguments go to another program


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="altlib",
        description="Read, open or test the book. The default command is serve. Given DIR, a "
        "command first lays the book out there, and keeps every file that you have changed.",
    )
    commands = parser.add_subparsers(dest="command")
    for name, purpose in {
        "serve": "build the site if it is out of date, and serve it",
        "build": "only build the site, into _build/html",
        "pdf": "print the whole book to a PDF in _build, with Chrome, Chromium or Edge",
        "lab": "open the notebooks in JupyterLab, which gets the arguments after DIR",
    }.items():
        commands.add_parser(name, help=purpose).add_argument(
            "folder", nargs="?", type=Path, metavar="DIR", help="default: the book in this folder"
        )
    commands.choices["serve"].add_argument(
        "--port", type=int, default=_PORT, help="default: %(default)s"
    )
    commands.choices["pdf"].add_argument(
        "--no-solutions", action="store_true", help="leave out solutions and the lecturer's notes"
    )
    students = commands.add_parser("students", help="write the book to DIR without its solutions")
    students.add_argument("folder", type=Path, metavar="DIR")
    app = commands.add_parser("workbench", help="open the workbench, an app that needs no code")
    app.add_argument("file", nargs="?", type=Path, metavar="FILE", help="results to start from")
    app.add_argument("--port", type=int, default=8866, help="the first to try; default: 8866")
    app.add_argument("--no-browser", action="store_true", help="only print the address")
    commands.add_parser("test", help="test altlib and every notebook; pytest gets other arguments")
    commands.add_parser("check", help="build the site and check every page in a real browser")
    refresh = commands.add_parser("refresh", help="run notebooks and store their new outputs")
    refresh.add_argument("notebooks", nargs="+", type=Path)
    _add_simulate(commands.add_parser("simulate", help="update the stored simulation studies"))
    parser.set_defaults(command="serve", port=_PORT, folder=None)
    return parser


def _add_simulate(parser: argparse.ArgumentParser) -> None:
    parser.description = "Make each run that is missing or out of date. Run it again to resume."
    add = parser.add_argument
    add("studies", nargs="*", metavar="STUDY", help=f"of {', '.join(STUDIES)}; default: all")
    add("--full", action="store_true", help="bootstrap 1,000 samples 1,000 times in each setting")
    add("--workers", type=int, default=os.cpu_count() or 1, help="default: one for each core")
    add("--dask", nargs="?", const="", metavar="ADDRESS", help="use Dask: local, or this scheduler")
    add("--out", type=Path, metavar="DIR", help="default: the checkout's own results")


def _require(command: str) -> None:
    """Say what to install, before anything is written."""
    needed = ["voila"] if command == "workbench" else ["jupyter_book", "jupyterlab"]
    if command in ("test", "check"):
        if not (find_spec("nbval") and find_spec("xdist")):
            raise BookError(f"This runs in a checkout of the repository: python book.py {command}")
    elif command != "students" and not all(map(find_spec, needed)):
        raise BookError(
            f"altlib {command} needs the book extra, which is not installed. Add it with:\n\n"
            '    python -m pip install "altlib[book]"\n\n'
            f"using the Python that has altlib, {sys.executable}"
        )


def _python(module: str, *arguments: str) -> int:
    process = subprocess.Popen([sys.executable, "-m", module, *arguments], env=kernel_environment())
    while True:
        try:
            return process.wait()
        except KeyboardInterrupt:  # it received Ctrl+C too, and may be asking for confirmation
            continue


def _run(options: argparse.Namespace, extra: Sequence[str]) -> int:
    if options.command == "simulate":
        simulate.run(options)
        return 0
    _require(options.command)
    if options.command == "workbench":
        from altlib.book.application import open_workbench  # needs the book extra

        open_workbench(options.file, options.port, browser=not options.no_browser)
        return 0
    root = Path(os.path.expanduser(options.folder or ".")).resolve()
    if options.folder:
        lay_out(root, solutions=options.command != "students")
    elif not (root / "_toc.yml").exists():
        raise BookError(
            f"There is no book in {root}. Name a folder to lay it out in, as in: altlib serve book"
        )
    workers = "-n", str(min(os.cpu_count() or 1, 4))
    if options.command == "lab":
        return _python("jupyterlab", f"--ServerApp.root_dir={root / 'chapters'}", *extra)
    if options.command == "test":
        by_file = "--dist", "loadfile"  # a notebook's cells share one kernel
        return _python("pytest", "--nbval", "--nbval-current-env", *workers, *by_file, *extra)
    if options.command == "check":
        build(root)
        return _python("pytest", "tests", "-m", "site", "-rsf", *workers, *extra)
    if options.command == "students":
        print(f"The students' folder is {root}. In it they run: python book.py lab")
    elif options.command == "pdf":
        from altlib.book.pdf import write_pdf  # needs the book extra

        print(f"The book is in {write_pdf(root, solutions=not options.no_solutions)}")
    elif options.command == "refresh":
        from altlib.book.notebooks import refresh, renumber  # needs the book extra

        for path in renumber(root):
            print(f"Renumbered {path.relative_to(root)}")
        for path in options.notebooks:
            refresh(path)
            print(f"Refreshed {path}")
    elif options.command == "build":
        build(root)
        print(f"The site is in {root / HTML}")
    else:
        with open_server(root / HTML, options.port) as server:  # first: a build takes a while
            build(root)
            address = f"http://127.0.0.1:{server.server_port}/"
            print(f"Read the book at {address} (Ctrl+C stops the server)", flush=True)
            server.serve_forever()
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # on Windows, a pipe cannot encode every path
        sys.stdout.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words and words[0].startswith("--port"):
        words.insert(0, "serve")
    parser = _parser()
    options, extra = parser.parse_known_args(words)
    if options.command == "lab" and options.folder and words[1].startswith("-"):
        options.folder, extra = None, words[1:]  # in "lab --port 8888", 8888 is not a folder
    if extra and options.command not in _PASS_ON:
        parser.error(f"unrecognized arguments: {' '.join(extra)}")
    try:
        return _run(options, extra)
    except (BookError, AltError) as error:
        print(error, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\nStopped.")
        return 130


if __name__ == "__main__":
    sys.exit(main())
