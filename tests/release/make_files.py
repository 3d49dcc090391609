"""Writes killed runs, fits and examples with the installed Liquidbench, and what it reads in them.

`python -m tests.release.make_files FOLDER`. Run it once for each new format, with a new folder.
"""

import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
from pathlib import Path

import numpy as np

from liquidbench.acquisition import Runner
from liquidbench.acquisition.events import PointStored
from liquidbench.analysis import MODELS, fit_table, load_fit
from liquidbench.analysis.files import read_table
from liquidbench.cli.bench import simulated_bench
from liquidbench.config import example_files, load_plan, load_rig
from tests.release import records, stored


def _run_until_killed(kind, folder):
    # Relative paths, so that the run holds no path of this computer.
    os.chdir(folder)
    plan = load_plan("plan.toml")
    if kind == "sound":
        plan = plan.model_copy(update={"calibration": None, "pressures_MPa": (0.1, 5.0, 20.0)})
    bench, _ = simulated_bench(load_rig("rig.toml"), seed=0, plan=plan, folder=Path("run"))
    runner = Runner(plan, bench, Path("run"), report=False)
    publish = runner.events.publish

    def kill_at_first_point(event):
        if isinstance(event, PointStored) and event.point.role == "sample":
            os.kill(os.getpid(), signal.SIGKILL)
        publish(event)

    runner.events.publish = kill_at_first_point
    runner.run()


def write_killed_run(kind, out):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, kind)
        shutil.copytree(stored.FIXTURES / kind, folder, ignore=shutil.ignore_patterns("run"))
        process = multiprocessing.Process(target=_run_until_killed, args=(kind, folder))
        process.start()
        process.join()
        assert process.exitcode == -signal.SIGKILL
        shutil.make_archive(str(out / "killed" / kind), "zip", folder)
        records.write(out / "killed" / f"{kind}.json", stored.read_run(folder / "run"))


def made_up_tables():
    """Smooth curves with a little noise, for each model. They describe no real liquid."""
    rng = np.random.default_rng(0)

    def grid(*axes):
        return (values.ravel() for values in np.meshgrid(*axes))

    def noisy(values, noise):
        return values + rng.normal(0, noise, len(values))

    def index(nm, kelvin):
        square = (nm / 1000) ** 2
        n20 = np.sqrt(1.3 + 0.79 * square / (square - 0.012) + 0.5 * square / (square - 100))
        return noisy(n20 - (kelvin - 293.15) * (3.2e-4 + 5e-6 / (nm / 1000 - 0.2)), 1e-5)

    tables, lines_nm = {}, np.array([400, 436, 486, 546, 589.3, 656, 750, 880, 1050])
    p, T = grid([0.1, 5, 10, 20, 30, 45], [300, 340, 380, 420, 460, 500])
    w = 1610 - 2.3 * (T - 300) + (2.6 + 0.01 * (T - 300)) * p - 0.006 * p**2
    tables["sun"] = {"T_K": T, "p_MPa": p, "w_m_s": noisy(w, 0.05)}
    nm, T = grid(lines_nm, [283.15, 293.15, 303.15, 313.15])
    tables["dispersion"] = {"T_K": T, "wavelength_nm": nm, "n": index(nm, T)}
    tables["sellmeier"] = tables["cauchy"] = {"wavelength_nm": lines_nm, "n": index(lines_nm, 293.15)}
    share, T = grid(np.linspace(0, 0.6, 7), [293.15, 303.15, 313.15])
    n = 1.333 + 0.15 * share + 0.1 * share**2 - 1.2e-4 * (T - 293.15)
    tables["surface"] = {"mass_fraction": share, "T_K": T, "n": noisy(n, 2e-5)}
    x = np.linspace(0, 1, 11)
    phi = 74 * x / (74 * x + 107 * (1 - x))
    n, rho = 1.494 - 0.138 * phi + 0.004 * phi * (1 - phi), 862 - 77 * phi + 3 * phi * (1 - phi)
    mixture = {"x1": x, "x2": 1 - x, "rho_kg_m3": rho, "n": noisy(n, 2e-5)}
    tables |= dict.fromkeys(("mixing", "pade", "scheffe"), mixture)
    T = np.linspace(305, 285, 31)
    n = 1.32 - 4.5e-4 * (T - 293.15) - 1.2e-3 * np.maximum(295.3 - T, 0)
    tables["scan"] = {"T_K": T, "n": noisy(n, 2e-5)}
    x = np.linspace(0.15, 0.75, 13)
    T = 310 * (1 - (2 * abs(x / (x + 0.8 * (1 - x)) - 0.5) / 1.7) ** (1 / 0.326))
    tables["coexistence"] = {"x1": x, "T_K": noisy(T, 0.02)}
    ratio = np.array([1.5, 2, 3, 4, 6, 8])
    tables["polymer"] = {"size_ratio": ratio, "T_K": noisy(500 / ((1 + ratio**-0.5) ** 2 / 2 + 0.5), 0.2)}
    return tables


def write_fits(out):
    tables, expected = made_up_tables(), {}
    out.mkdir(parents=True)
    os.chdir(out)
    for model in MODELS:
        columns, path = tables.get(model, tables["scheffe"]), Path(f"{model}.csv")
        rows = np.column_stack(list(columns.values()))
        np.savetxt(path, rows, "%.8g", ",", header=",".join(columns), comments="")
        options = {"molar_masses": "58.08,92.14"} if model in ("mixing", "pade") else {}
        fit_table(model, read_table(path), u_common=1e-5, **options).save(f"{model}.json")
        fit = load_fit(f"{model}.json")
        # The first row, and two places between rows.
        inputs = {
            name: [column[0], (column[1] + column[2]) / 2, (column[-1] + column[-2]) / 2]
            for name, column in fit.inputs.items()
        }
        expected[model] = {"inputs": inputs, "predictions": stored.predictions(fit, inputs)}
    records.write(Path("predictions.json"), expected)


def write_examples(out):
    out.mkdir(parents=True)
    copies = [Path(shutil.copy(path, out)) for path in example_files().values()]
    records.write(out / "contents.json", {path.stem: stored.read_example(path) for path in copies})


if __name__ == "__main__":
    fixtures = Path(sys.argv[1]).resolve()
    write_examples(fixtures / "examples")
    write_fits(fixtures / "fits")
    for rig_kind in stored.KINDS:
        write_killed_run(rig_kind, fixtures)
