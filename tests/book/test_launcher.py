"""book.py, with the processes that it would start replaced by a recorder."""

import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture
def book(tmp_path):
    shutil.copy(Path(__file__).parents[2] / "book.py", tmp_path)
    (tmp_path / "pins.txt").write_text("numpy==2.4.6\n")
    spec = importlib.util.spec_from_file_location("book", tmp_path / "book.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.installs, module.pip = 0, lambda: True

    def succeeds(command, quiet=False):
        python = Path(module.PYTHON)
        if "venv" in command:
            python.parent.mkdir(parents=True)
            python.touch()
        if "install" in command:
            module.installs += 1
            return module.pip()
        return python.exists()

    module.succeeds = succeeds
    return module


def test_installs_once_and_again_when_the_requirements_change(book):
    book.install()
    book.install()
    assert book.installs == 1
    Path(book.WANTED).write_text("numpy==2.4.7\n")
    book.install()
    assert book.installs == 2


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize(("pip", "message"), [(bool, "install failed"), (interrupt, "interrupted")])
def test_an_unfinished_install_says_so_and_is_tried_again(book, pip, message):
    book.pip = pip
    with pytest.raises(SystemExit, match=message):
        book.main()
    book.pip = lambda: True
    book.install()
    assert book.installs == 2


def test_a_python_without_venv_gets_a_message(book):
    book.succeeds = lambda command, quiet=False: False
    with pytest.raises(SystemExit, match="python3-venv"):
        book.main()


def test_an_old_python_gets_a_message_and_installs_nothing(book):
    code = "import sys, book; sys.version_info = (3, 10, 0); book.main()"
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=book.ROOT, capture_output=True, text=True
    )
    assert result.stderr.startswith("The book needs Python 3.11 or later")
    assert not Path(book.VENV).exists()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without a signal")
def test_stopping_the_launcher_stops_the_command_that_it_started(book):
    command = Path(book.ROOT, "altlib", "cli.py")
    command.parent.mkdir()
    command.with_name("__init__.py").touch()
    command.write_text("import time\nprint('serving', flush=True)\ntime.sleep(30)\nprint('alive')")
    code = "import sys, book; book.PYTHON = sys.executable; book.install = bool; book.main()"
    options = {"cwd": book.ROOT, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], **options) as launcher:
        assert launcher.stdout.readline() == "serving\n"
        launcher.terminate()
        assert launcher.stdout.read() == ""
