"""What is read from a report that is about to be replaced."""

import re
from contextlib import suppress
from pathlib import Path

__all__: list[str] = []


def temperature_unit_of(page: Path) -> str:
    """Kelvin if there is no such page."""
    return next(iter(_found_in(page, '<meta name="temperature-unit" content="(K|°C)">')), "K")


def figures_named_in(page: Path) -> list[str]:
    return _found_in(page, r'<span class="files">([\w-]+)\.svg')


def _found_in(page: Path, pattern: str) -> list[str]:
    with suppress(OSError, ValueError):
        if page.is_file():
            return re.findall(pattern, page.read_text(encoding="utf-8"))
    return []
