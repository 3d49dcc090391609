"""From rows of cells to a Table.

1. `layout` makes a RawTable, by `_heading_levels`, `_heading_row`, `_body`, `_footnotes`, `_conditions`,
   `_block_titles`, `_reshape`, `_grid` and `_cell_uncertainty`.
2. `survey` finds what each column holds, by `headings`, `_column_roles`, `_literature` and `_uncertainty`.
3. `_assembly` converts the values to standard units and checks them.
"""

__all__: list[str] = []
