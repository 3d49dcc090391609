from ._live import LiveResults as LiveResults
from ._view import ResultsView as ResultsView
