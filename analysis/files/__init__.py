"""Reading and writing tables and traces. docs/data-files.md lists the formats, options and limits."""

from ._options import TableOptions
from ._quantities import QUANTITIES, Quantity
from ._sample import Sample
from ._tables import ColumnSurvey, Survey, read_table, survey_table
from ._traces import Capture, read_capture, read_trace

__all__ = [
    "QUANTITIES",
    "Capture",
    "ColumnSurvey",
    "Quantity",
    "Sample",
    "Survey",
    "TableOptions",
    "read_capture",
    "read_table",
    "read_trace",
    "survey_table",
]
