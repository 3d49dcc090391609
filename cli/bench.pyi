# For type checkers, which do not see the table of moved modules in api/_moved.py.
from ..simulators.opening import open_bench as open_bench, simulated_bench as simulated_bench
