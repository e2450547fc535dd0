"""The workbench alone in a browser, served by Voilà to this computer only."""

import os
import secrets
import webbrowser
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import nbformat
from nbformat.v4 import new_code_cell, new_notebook
from traitlets.config import Config
from voila.app import Voila

from altlib.book import BookError, kernel_environment
from altlib.book.browsers import folder_for_browser
from altlib.files.tables.sources import LIMITS

_LARGEST_MESSAGE = LIMITS["bytes"] + 1_000_000  # the largest file, and what is sent with it
_SOCKETS = {
    "websocket_max_message_size": _LARGEST_MESSAGE,
    # No pings. Within one computer nothing drops an idle socket, and an answer that waits behind
    # an upload comes too late, upon which the server would close the socket and lose the upload.
    "ws_ping_interval": 0,
}
# A tab that crashes cannot stop its kernel, so the server does. An open tab keeps its own for ever.
_CULLING = {"cull_idle_timeout": 600, "cull_interval": 60, "cull_connected": False}  # in seconds

# Voilà's own page, without the icon fonts that it fetches from another site.
_PAGE = """{%- extends "voila/templates/lab/index.html.j2" -%}
{%- block notebook_css -%}
{{ resources.include_js("static/voila-style.js") }}{{ spinner.css() }}{{ super.super() }}
<style>
  #rendered_cells { margin: auto; max-width: 60rem; }
  .alt-workbench .fa { display: none; }
</style>
<script>
  // The server would drop a file that is too large without a word, so refuse it here.
  function refuseIfLarge(event) {
    if ([...event.target.files].some((file) => file.size > LARGEST_FILE)) {
      event.stopImmediatePropagation();
      const limit = `${LARGEST_FILE / 1e6} MB`;
      alert(`This file is over the limit of ${limit}. Keep only the test's own table.`);
    }
  }
  // An upload button's input is never put in the page. It can be reached only as it is clicked.
  HTMLInputElement.prototype.click = function () {
    if (this.type === "file") this.addEventListener("change", refuseIfLarge, { capture: true });
    HTMLElement.prototype.click.call(this);
  };
</script>
{%- endblock notebook_css -%}
"""


def _allow_shutdown(request: Any, notebook: Any, cwd: str) -> Any:
    """Asking for this token sets its cookie, without which a closed tab cannot stop its kernel."""
    _ = request.xsrf_token
    return notebook


def open_workbench(file: Path | None, port: int, *, browser: bool) -> None:
    """Serve until interrupted. Each tab has a kernel of its own, which works in this folder."""
    file = file.expanduser() if file else None
    if file and not file.is_file():
        raise BookError(f"There is no file {file}. Name a CSV, TSV or xlsx file, or none.")
    if not 0 < port < 65_000:
        raise BookError(f"The port is {port}. Give one from 1024 to 64999.")
    code = f"import os\nimport altlib\nos.chdir({os.getcwd()!r})\n"
    code += f"altlib.workbench({file and str(file)!r})"
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = new_notebook(cells=[new_code_cell(code)], metadata={"kernelspec": kernel})
    token = secrets.token_hex(24)
    os.environ.update(kernel_environment())

    class Server(Voila):  # type: ignore[misc]
        def listen(self) -> None:
            # Voilà has no setting for tornado's buffer, which must hold a whole upload.
            self.app.listen = partial(self.app.listen, max_buffer_size=_LARGEST_MESSAGE)
            super().listen()

        def launch_browser(self) -> None:
            address = f"{self.connection_url}?token={token}"
            print(f"The workbench is at {address} (Ctrl+C stops it)", flush=True)
            if browser:  # by way of a private file, since other users can read a command line
                door = folder / "open.html"
                door.write_text(f'<meta http-equiv="refresh" content="0;url={escape(address)}">')
                webbrowser.open(door.as_uri())

    with folder_for_browser() as scratch:
        folder = Path(scratch)
        served = folder / "served"  # Voilà hands out pictures from beside its notebook
        served.mkdir()
        nbformat.write(notebook, served / "Workbench.ipynb")
        (folder / "index.html.j2").write_text(_PAGE.replace("LARGEST_FILE", str(LIMITS["bytes"])))
        server = Server()
        server.initialize([str(served / "Workbench.ipynb")])
        # After the user's own settings for Voilà, so that those cannot open it to the network.
        settings = {"ip": "127.0.0.1", "port": port, "token": token, "open_browser": True}
        settings |= {"log_level": "ERROR"}
        config = Config(
            Voila=settings | {"tornado_settings": _SOCKETS},
            VoilaConfiguration={"prelaunch_hook": _allow_shutdown},
            KernelManager={"transport_encryption": "auto"},
            MappingKernelManager=_CULLING,
            KernelSpecManager={"kernel_dirs": []},  # so "python3" is the running interpreter
        )
        server.update_config(config)
        server.voila_configuration.update_config(config)
        server.template_paths.insert(0, scratch)
        server.start()
