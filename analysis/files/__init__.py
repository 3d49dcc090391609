"""Reading and writing tables and traces. docs/reference/data-files.md has the formats and options.

`_read` chooses the reader. `cells` turns bytes into rows of cells, from which `tables` makes a Table and
`traces` a Trace. `exchange` passes ThermoML and YAML to `tables`. `_write` chooses the writer.
"""

from ._read import kind_of, read_table, survey_table, table_from_columns
from ._write import FORMATS, write_columns, write_table
from .sample import Sample
from .tables.options import TableOptions
from .tables.quantities import QUANTITIES, Quantity
from .tables.survey import ColumnSurvey, Survey
from .traces.reader import Capture, read_capture, read_trace

__all__ = [
    "FORMATS",
    "QUANTITIES",
    "Capture",
    "ColumnSurvey",
    "Quantity",
    "Sample",
    "Survey",
    "TableOptions",
    "kind_of",
    "read_capture",
    "read_table",
    "read_trace",
    "survey_table",
    "table_from_columns",
    "write_columns",
    "write_table",
]
