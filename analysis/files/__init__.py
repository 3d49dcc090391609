"""Reading and writing tables and traces. docs/reference/data-files.md has the formats and options."""

from ._kind import kind_of
from ._writers import FORMATS, write_columns, write_table
from .options import TableOptions
from .quantities import QUANTITIES, Quantity
from .sample import Sample
from .tables.reader import ColumnSurvey, Survey, read_table, survey_table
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
    "write_columns",
    "write_table",
]
