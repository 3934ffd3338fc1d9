"""MkDocs hooks that let the manual's pages link as plain files do, also to files outside `docs/`.

The README becomes the site's front page and CONTRIBUTING.md one of its pages. Any other file of the checkout that a
page links to is copied into the site.
"""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
ROOT_PAGES = {ROOT / "README.md": "index.md", ROOT / "CONTRIBUTING.md": "contributing.md"}
RELATIVE_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#]+")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the pages at the root of the checkout, and the files outside `docs/` that any page links to."""
    outside = set(ROOT_PAGES)
    for page in (*ROOT_PAGES, *DOCS.glob("*.md")):
        targets = ((page.parent / link).resolve() for link in RELATIVE_LINK.findall(page.read_text("utf-8")))
        outside.update(target for target in targets if target.is_file() and not target.is_relative_to(DOCS))
    for path in sorted(outside):
        files.append(File.generated(config, _site_path(path), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Point each relative link at the place that its file has in the site."""
    folder = Path(page.file.abs_src_path or "").parent
    return RELATIVE_LINK.sub(lambda link: _site_path((folder / link[0]).resolve()), markdown)


def _site_path(path: Path) -> str:
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    return ROOT_PAGES.get(path, f"source/{path.relative_to(ROOT).as_posix()}")
