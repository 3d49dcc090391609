"""Sizes far above real use, beyond which a file is refused before it costs time or memory."""

from ...errors import InputError

__all__: list[str] = []

TABLE_BYTES = 100_000_000
TRACE_BYTES = 1_000_000_000
IMAGE_BYTES = 500_000_000
XML_BYTES = 50_000_000
YAML_BYTES = 10_000_000
UNPACKED_WORKBOOK_BYTES = 300_000_000
ROWS = 1_000_000
COLUMNS = 2_000
CELLS = 20_000_000
LINE_CHARACTERS = 100_000
NESTING = 40
XML_ELEMENTS = 2_000_000
YAML_NODES = 20_000
HEAD_ROWS = 1_000
"""The heading of a table or trace must be within this many rows."""


def check(count: float, limit: int, what: str = "bytes") -> None:
    if count > limit:
        size = f"{limit // 1_000_000} MB" if what == "bytes" else f"{limit:,} {what}"
        raise InputError(f"beyond the limit of {size}. Is it the right file?", code="too_large")
