"""Ten times the rows must cost about ten times the time, in every format that is read."""

import gc
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from liquidbench.analysis import Table
from liquidbench.analysis.files import Sample, read_table, read_trace, write_table

LARGEST_RATIO = 14.0


def _spectrum(rows: int) -> Table:
    wavelength_nm = np.linspace(400, 1000, rows)
    n = 1.44 + 4000 / wavelength_nm**2
    return Table({"T_K": np.full(rows, 293.15), "wavelength_nm": wavelength_nm.round(6), "n": n.round(6)})


def _write_table(path: Path, rows: int) -> None:
    write_table(_spectrum(rows), path, Sample("glycol"))


def _write_german(path: Path, rows: int) -> None:
    lines = (
        f"20,0;{nm / 1000:.6f};{n:.5f}\n" for _, nm, n in zip(*_spectrum(rows).columns.values(), strict=True)
    )
    path.write_text("t (°C);λ [µm];n\n" + "".join(lines).replace(".", ","), encoding="utf-16")


def _write_printed(path: Path, rows: int) -> None:
    """As in a paper: isotherms side by side, in tiers of ten lines, with uncertainties and footnotes."""
    lines = ["λ/nm\tnᵃ\tλ/nm\tnᵃ"]
    for line in range(rows // 2):
        if line % 10 == 0:
            lines.append(f"T = {280 + line / rows:.5f} K\t\tT = {300 + line / rows:.5f} K\t")
        lines.append(f"{400 + line % 10}\t1.4402(2)\t{400 + line % 10}\t1.4371ᵇ")
    path.write_text("\n".join([*lines, "ᵃ u(T) = 0.01 K. ᵇ Measured twice."]), encoding="utf-8")


def _write_trace(path: Path, rows: int) -> None:
    samples = np.column_stack([4e-9 * np.arange(rows), np.sin(0.2 * np.arange(rows))])
    np.savetxt(path, samples, fmt="%+.7E", delimiter=",", header="x-axis,1\nsecond,Volt", comments="")


def _count_rows(path: Path) -> int:
    return read_table(path).n_rows


def _count_samples(path: Path) -> int:
    return read_trace(path).values.size


CASES = (
    ("CSV", "table.csv", 10_000, _write_table, _count_rows),
    ("UTF-16, decimal comma", "german.csv", 10_000, _write_german, _count_rows),
    ("blocks and footnotes", "printed.tsv", 2_000, _write_printed, _count_rows),
    ("xlsx", "table.xlsx", 2_000, _write_table, _count_rows),
    ("YAML", "table.yml", 10_000, _write_table, _count_rows),
    ("ThermoML", "table.xml", 1_000, _write_table, _count_rows),
    ("oscilloscope CSV", "trace.csv", 250_000, _write_trace, _count_samples),
)


def _cpu_seconds(read: Callable[[Path], int], path: Path, rows: int, repeats: int) -> float:
    """The mean of `repeats` readings."""
    gc.collect()
    start = time.process_time()
    for _ in range(repeats):
        if (found := read(path)) != rows:
            raise RuntimeError(f"{path.name}: read {found} of {rows} rows")
    return (time.process_time() - start) / repeats


def main() -> bool:
    passed = True
    print(f"{'format':<24}{'rows':>9}{'CPU s':>8}{'rows':>11}{'CPU s':>8}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        for title, name, rows, write, read in CASES:
            small, large = Path(folder) / f"small-{name}", Path(folder) / f"large-{name}"
            write(small, rows)
            write(large, 10 * rows)
            # Equally long periods, alternating, so that other load on the machine affects both alike.
            rounds = [
                (_cpu_seconds(read, small, rows, 10), _cpu_seconds(read, large, 10 * rows, 1))
                for _ in range(2)
            ]
            seconds = np.mean(rounds, axis=0).tolist()
            ratio = seconds[1] / seconds[0]
            passed &= ratio <= LARGEST_RATIO
            print(f"{title:<24}{rows:>9,}{seconds[0]:>8.2f}{10 * rows:>11,}{seconds[1]:>8.2f}{ratio:>7.1f}")
    print(f"Every ratio is at most {LARGEST_RATIO:g}: {'yes' if passed else 'NO'}")
    return passed


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
