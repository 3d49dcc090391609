"""`fit auto` and Redlich-Kister: the sample of NIST's ThermoML archive, and cost against size.

Run from the repository's root: python -m benchmarks.any_property
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from liquidbench.analysis import AnalysisError, Fit, Table, fit_table
from liquidbench.analysis.files import TableOptions
from liquidbench.analysis.files.data_sets import survey_data_sets
from liquidbench.analysis.fitting.properties import measured_properties
from tests.analysis.files.exchange.test_thermoml_reader import MOLALITY, SPEED, T, block, tag
from tests.conftest import SHARED_DATA
from tests.support.liquid_tables import table

AAD_PERCENT = 0.3
SHARE_OF_PAPERS = 130 / 136
# The largest real table at hand has 994 rows, and the largest ThermoML file about 300 values.
ROWS, DATA_SETS = 1000, 6
MOST_GROWTH = 15


def every_fit(path: Path) -> list[Fit]:
    fits = []
    for _, survey in survey_data_sets(path, TableOptions()):
        for name in measured_properties(survey.table) if survey.table else ():
            with suppress(AnalysisError):
                fits.append(fit_table("auto", survey.table, property=name))
    return fits


def archive_sample() -> bool:
    paths = sorted((SHARED_DATA / "outside" / "thermoml").rglob("*.xml"))
    if not paths:
        print("The sample of the ThermoML archive is not here, so it is skipped.")
        return True
    papers, sets = [], []
    for path in paths:
        if "Refractive index" in (text := path.read_text(encoding="utf-8")) or "Speed of sound" in text:
            fits = [fit for fit in every_fit(path) if fit.response in ("n", "w_m_s")]
            good = [fit.n_points > len(fit.parameters) and fit.aad_percent < AAD_PERCENT for fit in fits]
            papers, sets = [*papers, any(good)], sets + good
    print(
        f"Papers of the sample with a fit of n or w under {AAD_PERCENT} % AAD: {sum(papers)} of {len(papers)}"
    )
    print(f"  of all their fits of n or w: {sum(sets)} of {len(sets)}")
    return bool(np.mean(papers) >= SHARE_OF_PAPERS)


def solutions(factor: int) -> Table:
    m, kelvin, solvent = np.meshgrid(
        np.linspace(0, 3, ROWS * factor // 50), np.arange(283, 333, 5), np.arange(5) / 10
    )
    speed = 1497 + 2.6 * (kelvin - 298) + 65 * m - 6 * m**1.5 + 300 * solvent - 0.2 * m * (kelvin - 298)
    noise = np.random.default_rng(0).normal(0, 0.05, m.shape)
    return table(molality_mol_kg=m, T_K=kelvin, solvent_w2=solvent, w_m_s=speed + noise)


def mixtures(factor: int) -> Table:
    x, kelvin = np.meshgrid(np.linspace(0, 1, ROWS * factor // 10), np.arange(283, 333, 5))
    density = 1000 - 200 * x + 60 * x * (1 - x) ** 2 - 0.8 * (kelvin - 298)
    return table(x1=x, T_K=kelvin, rho_kg_m3=density + np.random.default_rng(0).normal(0, 0.02, x.shape))


def paper(factor: int, folder: str) -> Path:
    states = [(t, m) for t in range(288, 318, 5) for m in np.linspace(0, 1, 8)]
    rows = [(t, m, round(1497 + 2.6 * (t - 298) + 60 * m - 4 * m**1.5, 1)) for t, m in states]
    blocks = [block([1, k + 2], SPEED, [T, (MOLALITY, k + 2)], rows) for k in range(DATA_SETS * factor)]
    (path := Path(folder) / f"{factor}.xml").write_text(tag("DataReport", *blocks), encoding="utf-8")
    return path


def cost(work: Callable[[], object]) -> tuple[float, int]:
    start = time.process_time()
    work()
    seconds = time.process_time() - start
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def growth() -> bool:
    met = True
    with TemporaryDirectory() as folder:
        cases = {
            "auto, three variables": (solutions, lambda data: fit_table("auto", data)),
            "auto, a binary": (mixtures, lambda data: fit_table("auto", data)),
            "redlich-kister": (
                mixtures,
                lambda data: fit_table("redlich-kister", data, molar_masses="58,18"),
            ),
            "every data set of a file": (lambda factor: paper(factor, folder), every_fit),
        }
        for name, (make, work) in cases.items():
            work(make(1))  # Imports are not counted.
            (seconds, memory), (longer, more) = (cost(partial(work, make(k))) for k in (1, 10))
            print(
                f"{name}: {seconds:.2f} s; ten times the size: {longer / seconds:.1f} times the time and "
                f"{more / memory:.1f} times the memory (target {MOST_GROWTH})"
            )
            met &= max(longer / seconds, more / memory) < MOST_GROWTH
    return met


def main() -> bool:
    return all([archive_sample(), growth()])


if __name__ == "__main__":
    sys.exit(not main())
