"""From rows of cells to a Table.

1. `layout` makes a RawTable, by `_heading_row`, `_body`, `_conditions`, `_reshape` and `_grid`.
2. `survey` finds each column's quantity and unit, by `headings`, `_column_roles` and `_uncertainty`.
3. `_assembly` converts the values to standard units and checks them.
"""

__all__: list[str] = []
