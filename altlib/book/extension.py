"""The Sphinx extension named in _config.yml: runs the notebooks and adds the book's assets."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.fileutil import copy_asset_file

from altlib.book import BookError, files_under, fingerprint
from altlib.book.layout import changed
from altlib.book.markup import link_citations, prepare
from altlib.book.notebooks import with_site_outputs

_HERE = Path(__file__).parent
_EXPLORER = _HERE.parent / "display" / "explorer"
_ASSETS = _HERE / "book.css", _EXPLORER / "explorer.css", _EXPLORER / "explorer.js"

_logger = logging.getLogger(__name__)
_prepared: dict[str, str] = {}


def _read_listed_pages(app: Sphinx, config: Any) -> None:
    """Leave out whatever else is in the folder, such as a reader's own notebooks."""
    names = config.external_site_map
    config.include_patterns = [name + suffix for name in names for suffix in ("", ".md", ".ipynb")]


def _run_notebooks(app: Sphinx, env: Any, docnames: list[str]) -> None:
    root = Path(app.srcdir)
    data = [p for p in files_under(root / "chapters") if p.suffix not in (".ipynb", ".md", ".bib")]
    inputs = fingerprint(root, data)
    edited = changed(root)  # a reader's unfinished work is shown as it runs, errors and all

    def run(path: Path) -> str:
        strict = path not in edited
        notebook = with_site_outputs(path, root / "_build" / "outputs", inputs, strict=strict)
        prepare(notebook, strict=strict)
        return json.dumps(notebook)

    paths = {name: Path(env.doc2path(name)) for name in docnames}
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 4))
    try:
        runs = {name: pool.submit(run, p) for name, p in paths.items() if p.suffix == ".ipynb"}
        _prepared.clear()
        for name, future in runs.items():
            try:
                _prepared[name] = future.result()
            except BookError as error:
                _logger.error("%s", error, location=name)
    finally:
        pool.shutdown(cancel_futures=True)
    if len(_prepared) < len(runs):
        raise SystemExit(1)  # going on would bury the reason under warnings about missing pages


def _substitute(app: Sphinx, docname: str, source: list[str]) -> None:
    source[0] = _prepared.get(docname) or link_citations(source[0])


def _allow_equation_tags(app: Sphinx, doctree: nodes.document) -> None:
    r"""Stop Sphinx from wrapping numbered maths that has ``\\`` in split, which forbids a tag."""
    for node in doctree.findall(nodes.math_block):
        if r"\tag" in (text := node.astext()) and r"\\" in text and not node.get("nowrap"):
            node["nowrap"] = True
            node[:] = [nodes.Text(rf"\[{text}\]")]


def _label_citations(app: Sphinx, env: Any) -> None:
    """Give each bibliography entry the label that `link_citations` points at."""
    for entry in env.get_domain("cite").citations:
        target = entry.bibliography_key.docname, entry.citation_id
        label = f"cite-{entry.key.lower()}"
        env.get_domain("std").anonlabels[label] = target
        env.get_domain("std").labels[label] = (*target, entry.key)


def _copy_assets(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        for asset in _ASSETS:
            copy_asset_file(str(asset), str(Path(app.outdir, "_static", asset.name)))


def setup(app: Sphinx) -> dict[str, Any]:
    for asset in _ASSETS:
        (app.add_js_file if asset.suffix == ".js" else app.add_css_file)(asset.name)
    app.connect("config-inited", _read_listed_pages, priority=950)  # after _toc.yml is parsed
    app.connect("env-before-read-docs", _run_notebooks)
    app.connect("source-read", _substitute)
    app.connect("doctree-read", _allow_equation_tags)
    app.connect("env-updated", _label_citations, priority=900)  # after sphinxcontrib-bibtex
    app.connect("build-finished", _copy_assets)
    return {"parallel_read_safe": False}
