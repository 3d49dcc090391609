"""Reading and writing tables and traces. docs/data-files.md lists the formats, options and limits."""

from ._kind import kind_of
from ._options import TableOptions
from ._quantities import QUANTITIES, Quantity
from ._sample import Sample
from ._tables import ColumnSurvey, Survey, read_table, survey_table
from ._traces import Capture, read_capture, read_trace
from ._writers import FORMATS, write_columns, write_table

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
    "write_columns",
    "write_table",
]
