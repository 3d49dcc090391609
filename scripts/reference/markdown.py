"""Markdown that reads alike as plain text, in MkDocs and in the window's Help."""

import posixpath
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parents[2] / "docs"
NOTICE = "<!-- Written by scripts/write_reference.py. Edit the docstrings in the source, and run it. -->"


def code(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def one_line(text: str) -> str:
    return " ".join(text.split())


def escaped(text: str) -> str:
    """A docstring in which a formula's brackets and signs stay text."""
    parts = re.split(r"(`[^`]*`|^    .*$)", text, flags=re.MULTILINE)
    parts[::2] = [re.sub(r"<(?=\w)", "&lt;", part).replace("](", "]\\(") for part in parts[::2]]
    return "".join(parts)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Empty if there is no row."""
    lines = ["| " + " | ".join(one_line(cell).replace("|", "\\|") for cell in row) + " |" for row in rows]
    head = ["| " + " | ".join(headings) + " |", "|---" * len(headings) + "|"]
    return "\n".join([*head, *lines]) if lines else ""


def link(text: str, heading: str, page: str = "") -> str:
    anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
    return f"[{text}]({page}#{anchor})"


def finish(name: str, blocks: Sequence[str], titles: Mapping[str, str]) -> str:
    """The page's text. A path such as docs/how-to/queue.md becomes a link, which must lead to a page."""

    def page_link(found: re.Match[str]) -> str:
        if found[1] not in titles:
            raise SystemExit(f"{name}: a docstring names {found[0]}, which does not exist.")
        return f"[{titles[found[1]]}]({posixpath.relpath(found[1], posixpath.dirname(name) or '.')})"

    text = "\n\n".join(block.strip("\n") for block in (blocks[0], NOTICE, *blocks[1:]) if block)
    return re.sub(r"\bdocs/([\w/-]+\.md)", page_link, text) + "\n"
