# pyright: reportMissingImports=false
# These packages are beside this file only once it is installed.
from . import (
    acquisition as acquisition,
    analysis as analysis,
    config as config,
    drivers as drivers,
    simulators as simulators,
)
from .acquisition import (
    Point as Point,
    Run as Run,
    Runner as Runner,
    check_plan as check_plan,
    export_run as export_run,
    fit_run as fit_run,
    run_table as run_table,
)
from .analysis import Fit as Fit, Table as Table, fit_table as fit_table, load_fit as load_fit
from .analysis.files import read_table as read_table, write_table as write_table
from .config import Plan as Plan, Rig as Rig, load_plan as load_plan, load_rig as load_rig
from .drivers import open_bench as open_bench

__version__: str
