from .errors import RunError as RunError
from .points import Point as Point
from .results.correct import Corrected as Corrected, correct_reading as correct_reading
from .results.export import export_run as export_run, run_table as run_table, set_accepted as set_accepted
from .results.live_fit import LiveFit as LiveFit, fit_run as fit_run
from .results.recover import Recovered as Recovered, recover_run as recover_run
from .results.report import write_run_report as write_run_report
from .results.reprocess import Reprocessed as Reprocessed, reprocess_run as reprocess_run
from .run.control import Control as Control
from .run.dry_run import Verdict as Verdict, check_plan as check_plan
from .run.runner import Runner as Runner
from .steps import Step as Step
from .store import Run as Run, Status as Status, is_run as is_run
from .store.calibrations import load_calibrations as load_calibrations
