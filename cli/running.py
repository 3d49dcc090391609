"""What `demo`, `run` and `resume` share: a plan run in the terminal, and its summary."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from ..acquisition import LiveFit, Run, Runner
from ..acquisition.events import Ended
from ..acquisition.kind import kind_of
from ..acquisition.results.budget_notes import advice_for
from ..acquisition.results.live_fit import fit_so_far
from ..acquisition.run.ending import describe_ending
from ..acquisition.run.signals import stop_on_signals
from ..acquisition.store.schema import REPORT
from ..config import Plan, Rig, load_plan, load_rig
from ..config.loading import locate
from ..drivers import open_bench
from ..drivers.bench import Bench, check_rig
from .output import note, print_json, with_flags
from .summary import how_to_resume, print_calibrations, print_next_step, status_record, warn_of_stale_files
from .terminal import Terminal

__all__: list[str] = []


def checked_rig(name_or_path: str) -> Rig:
    rig = load_rig(name_or_path)
    check_rig(rig, name_or_path)
    return rig


def plan_with(name_or_path: str, calibration: Path | None) -> Plan:
    plan = load_plan(name_or_path)
    return plan.model_copy(update={"calibration": str(calibration)}) if calibration else plan


def rig_reference(name_or_path: str) -> str:
    """How a run remembers its rig file: an example by its name, a file by its whole path."""
    return str(locate(name_or_path).resolve()) if Path(name_or_path).is_file() else name_or_path


def run_in_terminal(
    plan: Plan,
    rig: Rig,
    folder: Path,
    *,
    seed: int,
    speed: float | None = None,
    resume: bool = False,
    rig_file: str = "",
    report: bool = True,
    as_json: bool = False,
) -> bool:
    """True if the run finished and every output is confirmed off."""

    def make_runner(bench: Bench) -> Runner:
        if resume:
            return Runner.resume(bench, folder, report=report)
        return Runner(plan, bench, folder, report=report, rig_file=rig_file)

    return run_and_report(
        make_runner, plan, rig, folder, seed=seed, speed=speed, as_json=as_json, remedy=how_to_resume(folder)
    )[1]


def run_and_report(
    make_runner: Callable[[Bench], Runner],
    plan: Plan,
    rig: Rig,
    folder: Path,
    *,
    seed: int,
    speed: float | None,
    as_json: bool,
    remedy: str = "",
) -> tuple[Ended, bool]:
    """The ending, and whether all went well. `remedy` is said if the run did not finish."""
    with ExitStack() as stack:
        bench = stack.enter_context(open_bench(rig, seed=seed, speed=speed, plan=plan, folder=folder))
        runner = make_runner(bench)
        stack.enter_context(stop_on_signals(runner.control.stop))
        note(f"{plan.name}, on {rig.name}" + (" (SIMULATED)" if rig.simulated else ""))
        stack.callback(runner.events.listen(Terminal(runner.control, plan)).close)
        stack.callback(LiveFit(runner.events).close)
        ended = runner.run()
    if not runner.is_stored:
        note(f"Error: {describe_ending(ended)}")
        return ended, False
    if ended.state == "aborted" and not ended.unsafe:
        note(describe_ending(ended))
    elif ended.hazards:
        note(f"Warning: {' '.join(ended.hazards)}")
    if ended.state != "finished" and remedy:
        note(remedy)
    warn_of_stale_files(folder, retry=False)
    with Run(folder) as run:
        if as_json:
            print_json(status_record(run))
        elif ended.state == "finished":
            _summarise(run)
        has_result = run.status().points_accepted > 0
        if plan.calibrate_only:
            final = kind_of(plan).final_calibration
            has_result = any(isinstance(record, final) for record in run.calibrations().records())
    return ended, ended.state == "finished" and not ended.unsafe and has_result


def _summarise(run: Run) -> None:
    if run.plan.calibrate_only:
        print_calibrations(run.calibrations())
        print(f"Finished, in {run.folder}")
    else:
        fitted = fit_so_far(run)
        text = with_flags(fitted.fit.describe() if fitted.fit else fitted.problem)
        print(f"\n{text}\n" if fitted.fit else f"There is no fit. {text}")
        status = run.status()
        accepted = f"{status.points_accepted} of {status.points_total} points accepted"
        for advice in advice_for(run):
            note(advice)
        print(f"Finished, with {accepted}, in {run.folder}")
        print_next_step(run)
    if (run.folder / REPORT).exists():
        print(f"Report: {run.folder / REPORT}", flush=True)
