from ._read import (
    kind_of as kind_of,
    read_table as read_table,
    survey_table as survey_table,
    table_from_columns as table_from_columns,
)
from ._write import FORMATS as FORMATS, write_columns as write_columns, write_table as write_table
from .sample import Sample as Sample
from .tables.inputs import TableOptions as TableOptions
from .tables.quantities import QUANTITIES as QUANTITIES, Quantity as Quantity
from .tables.survey import ColumnSurvey as ColumnSurvey, Survey as Survey
from .traces.reader import Capture as Capture, read_capture as read_capture, read_trace as read_trace
