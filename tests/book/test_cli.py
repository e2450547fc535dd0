import http.client
import io
import mimetypes
import socket
import sys
import threading

import pytest

from altlib import cli
from altlib.book import site
from altlib.book.serve import open_server


def test_the_server_answers_on_loopback_only(tmp_path):
    (tmp_path / "index.html").write_text("The book")
    with open_server(tmp_path, 0) as server:
        thread = threading.Thread(target=server.handle_request)
        thread.start()
        connection = http.client.HTTPConnection(*server.server_address, timeout=10)
        connection.request("GET", "/")
        assert connection.getresponse().read() == b"The book"
        connection.close()
        thread.join()
        assert server.server_address[0] == "127.0.0.1"


def test_a_style_sheet_is_served_as_one_whatever_the_system_calls_it(tmp_path, monkeypatch):
    mimetypes.init()
    monkeypatch.setitem(mimetypes.types_map, ".css", "text/plain")
    (tmp_path / "book.css").touch()
    with open_server(tmp_path, 0) as server:
        thread = threading.Thread(target=server.handle_request)
        thread.start()
        connection = http.client.HTTPConnection(*server.server_address, timeout=10)
        connection.request("HEAD", "/book.css")
        with connection.getresponse() as reply:
            assert reply.headers["Content-Type"] == "text/css"
        connection.close()
        thread.join()


def test_a_path_that_the_output_cannot_encode_is_still_reported(tmp_path, monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", pipe)
    assert cli.main(["students", str(tmp_path / "β")]) == 0
    assert rb"\u03b2" in pipe.buffer.getvalue()


def test_a_busy_port_is_reported_before_any_build(make_book, monkeypatch, capsys):
    root = make_book()
    monkeypatch.chdir(root)
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        assert cli.main(["--port", str(port)]) == 1
    assert f"Port {port} is in use" in capsys.readouterr().err
    assert not (root / "_build").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["--port", "70000"], "no port 70000"), (["refresh", "no.ipynb"], "no.ipynb cannot be read")],
)
def test_a_bad_argument_gets_a_message(make_book, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(make_book())
    assert cli.main(arguments) == 1
    assert message in capsys.readouterr().err


def test_a_folder_without_a_book_gets_a_message(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert cli.main(["build"]) == 1
    assert "There is no book in" in capsys.readouterr().err


def test_only_lab_and_test_take_other_arguments(capsys):
    with pytest.raises(SystemExit):
        cli.main(["build", "--fast"])
    assert "unrecognized arguments: --fast" in capsys.readouterr().err


def test_a_changed_formula_fails_its_notebook(make_book, monkeypatch, capfd):
    root = make_book("from formula import life\nlife(2)")
    monkeypatch.chdir(root)
    formula = root / "chapters" / "formula.py"
    formula.write_text("def life(stress): return 100 / stress")
    assert cli.main(["refresh", "chapters/one.ipynb"]) == 0
    formula.write_text("def life(stress): return 100 / stress**2")
    assert cli.main(["test", "chapters/one.ipynb", "-n", "0"]) == 1
    report = capfd.readouterr().out
    assert "50.0" in report and "25.0" in report and "1 failed" in report


def test_jupyter_book_2_is_refused_with_the_cure(make_book, monkeypatch, capsys):
    monkeypatch.chdir(make_book())
    monkeypatch.setattr(site, "version", lambda name: "2.2.0")
    assert cli.main(["build"]) == 1
    assert 'pip install "jupyter-book>=1.0.4,<2"' in capsys.readouterr().err
