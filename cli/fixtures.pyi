# For type checkers, which do not see the table of moved modules in api/_moved.py.
from ..simulators.fixtures import FaultScheduler as FaultScheduler
