"""The site, for Sphinx. Its source is the whole checkout, so that the README's links are checked too."""

from pathlib import Path

from sphinx.application import Sphinx

DOCS = Path(__file__).parent
PARTS = {
    "tutorials": "Tutorials",
    "how-to": "How-to guides",
    "reference": "Reference",
    "internals": "Internals",
}

project = html_title = "allotflow"
extensions = ["myst_parser"]
root_doc = "docs/index"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = [".*", "build"]
myst_heading_anchors = 4
highlight_language = "text"
smartquotes = False  # they would turn --flag into a dash
html_theme = "furo"
html_show_copyright = html_copy_source = html_use_index = False


def _add_navigation(app: Sphinx, name: str, source: list[str]) -> None:
    """List each part's pages in the order that index.md links them, and then any others."""
    if name != root_doc:
        return
    index = source[0]
    for folder, caption in PARTS.items():
        pages = sorted(f"{folder}/{path.name}" for path in (DOCS / folder).glob("*.md"))
        pages.sort(key=lambda page: (page not in index, index.find(page)))
        source[0] += _toctree(caption, pages) if pages else ""
    source[0] += _toctree("Project", ["Read me <../README>", "../CONTRIBUTING"])


def _toctree(caption: str, pages: list[str]) -> str:
    return "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```", ""])


def _add_front_page(app: Sphinx, error: Exception | None) -> None:
    (app.outdir / "index.html").write_text(f'<meta http-equiv="refresh" content="0; url={root_doc}.html">\n')


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_navigation)
    app.connect("build-finished", _add_front_page)
