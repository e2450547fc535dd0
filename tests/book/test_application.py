"""The workbench's server, spoken to as a browser's tab would."""

import asyncio
import json
import os
import re
import subprocess
import sys
import time
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import pytest
from tornado.websocket import websocket_connect

pytestmark = pytest.mark.slow

# The real server, which culls in seconds, finds snaps, and prints the page that it would open.
SERVER = """
import webbrowser
from altlib.book import application, browsers

for name in "cull_idle_timeout", "cull_interval":
    application._CULLING[name] //= 60
browsers._SNAP_FOLDERS = ["."]
webbrowser.open = lambda address: print(address, flush=True)
application.open_workbench(None, 8966, browser=True)
"""


class Server:
    def __init__(self, output):
        self.address, self.token = re.search(r"(http\S+/)\?token=(\w+)", output.readline()).groups()
        self.door = output.readline().strip()

    def get(self, path):
        opener = build_opener(ProxyHandler({}))
        with opener.open(f"{self.address}{path}?token={self.token}", timeout=120) as reply:
            return reply.read().decode()

    def new_kernel(self):
        return re.search(r'"kernelId": "([\w-]+)"', self.get(""))[1]

    def is_running(self, kernel):
        try:
            return bool(self.get(f"api/kernels/{kernel}"))
        except HTTPError as error:
            error.close()
            assert error.code == 404
            return False

    @asynccontextmanager
    async def socket(self, kernel):
        address = f"{self.address}api/kernels/{kernel}/channels?token={self.token}&session_id=tab"
        socket = await websocket_connect(address.replace("http", "ws", 1))
        yield socket
        socket.close()
        while await socket.read_message() is not None:  # until the server has closed its end
            continue


@contextmanager
def serving(home):
    environment = os.environ | {"HOME": str(home), "PYTHONPATH": str(Path(__file__).parents[2])}
    options = {"cwd": home, "env": environment, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", SERVER], **options) as process:
        try:
            yield Server(process.stdout)
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("home")) as running:
        yield running


async def answers(socket, padding=0):
    """Whether the kernel answers a message that is this many bytes longer than it need be."""
    header = {"msg_id": "1", "msg_type": "kernel_info_request", "session": "tab", "version": "5.3"}
    message = {"channel": "shell", "header": header, "parent_header": {}, "content": {}}
    await socket.write_message(json.dumps(message | {"metadata": {"padding": "x" * padding}}))
    while True:
        reply = await asyncio.wait_for(socket.read_message(), 120)
        if reply is None:
            return False
        if "kernel_info_reply" in reply:
            return True


def test_an_idle_tab_keeps_its_socket_and_kernel_and_a_lost_tab_s_kernel_is_stopped(server):
    async def idle():
        async with server.socket(kernel) as socket:
            assert await answers(socket)
            await asyncio.sleep(35)  # past the time of Jupyter's first ping, and of culling
            assert await answers(socket)

    kernel = server.new_kernel()
    asyncio.run(idle())
    deadline = time.monotonic() + 60
    while server.is_running(kernel):
        assert time.monotonic() < deadline
        time.sleep(0.5)


def test_a_message_larger_than_tornado_s_usual_buffer_arrives(server):
    async def upload():
        async with server.socket(kernel) as socket:
            assert await answers(socket, padding=110 * 2**20)

    kernel = server.new_kernel()
    asyncio.run(upload())


def test_the_opening_page_is_where_a_snap_can_read_it_until_the_server_stops(tmp_path):
    with serving(tmp_path) as running:
        (door,) = tmp_path.glob("altlib-*/open.html")
        assert running.door == door.as_uri()
        assert running.token in door.read_text()
        running.new_kernel()  # so it is serving, and will stop in good order
    assert not door.parent.exists()
