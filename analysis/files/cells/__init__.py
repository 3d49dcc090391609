"""From a file to rows of cells: `text` then `delimited`, or `workbook`; then `numbers` reads each cell."""

__all__: list[str] = []
