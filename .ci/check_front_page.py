"""Run `python book.py` in this folder as a reader does, fetch the front page, and stop it.

python .ci/check_front_page.py
"""

import re
import subprocess
import sys
from collections.abc import Iterable
from urllib.request import ProxyHandler, build_opener


def announced_address(lines: Iterable[str]) -> str:
    for line in lines:
        print(line, end="", flush=True)
        found = re.search(r"Read the book at (http://127\.0\.0\.1:\d+/)", line)
        if found:
            return found[1]
    sys.exit("python book.py ended without serving the book.")


def fetch(address: str) -> str:
    with build_opener(ProxyHandler({})).open(address, timeout=60) as reply:
        return str(reply.read().decode())


def front_page(address: str) -> str:
    """The page to which the site's root sends a browser."""
    onward = re.search(r'url=([^"]+)"', fetch(address))
    if not onward:
        sys.exit(f"{address} does not lead to the front page.")
    return fetch(address + onward[1])


def main() -> None:
    command = [sys.executable, "book.py", *sys.argv[1:]]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as book:
        try:
            address = announced_address(book.stdout or [])
            page = front_page(address)
        finally:
            book.terminate()
    if "<h1>Accelerated Life Tests" not in page:
        sys.exit("The front page lacks the book's title.")
    print("The front page was served.")


if __name__ == "__main__":
    main()
