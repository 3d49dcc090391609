"""The demo in full, in a process of its own, and the commands that work on its runs."""

import math
import subprocess
import sys

import pytest

from liquidbench.acquisition import Run
from liquidbench.simulators import liquids
from tests.support.runs import GLYCOL, csv_rows

pytestmark = pytest.mark.xdist_group("demo")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    # A user's own modules must not shadow ours.
    for name in ("config.py", "analysis.py"):
        (folder / name).write_text("raise SystemExit('shadowed')")
    command = [sys.executable, "-m", "liquidbench.cli", "demo", "--out", "out", "--seed", "7"]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace")
    assert done.returncode == 0, done.stderr
    done.folder = folder / "out"
    return done


def test_it_shows_progress_prints_both_fits_and_writes_their_plots(demo):
    assert "[72/72]" in demo.stderr and "[45/45]" in demo.stderr and "SIMULATED" in demo.stderr
    assert "B_UV" in demo.stdout and "sun fit" in demo.stdout
    for kind in ("refractometer", "sound"):
        assert (demo.folder / kind / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_the_indices_agree_with_the_simulator(demo, cli):
    rows = csv_rows(cli("export", demo.folder / "refractometer", "--format", "csv").out)
    kelvins, wavelengths = ([float(row[name]) for row in rows] for name in ("T_K", "wavelength_nm"))
    errors = [
        float(row["n"]) - liquids.pure_index(GLYCOL, nm, kelvin)
        for row, nm, kelvin in zip(rows, wavelengths, kelvins, strict=True)
    ]
    assert len(rows) == 72 and {(row["accepted"], row["simulated"]) for row in rows} == {("true", "true")}
    assert (min(kelvins), max(kelvins)) == pytest.approx((274.15, 318.15), abs=0.15)
    assert (min(wavelengths), max(wavelengths)) == pytest.approx((394, 1071), abs=0.2)
    assert max(map(abs, errors)) < 1e-4 and math.hypot(*errors) / math.sqrt(72) < 3e-5
    assert all(float(row["n"]) / float(row["n_air"]) == pytest.approx(1.000273, abs=8e-6) for row in rows)
    # Water alone cannot show that this simulated prism is exact.
    assert all(3.8e-4 < float(row["U_n"]) < 5.5e-4 for row in rows)


def test_the_speeds_agree_with_the_simulator(demo, cli):
    rows = csv_rows(cli("export", demo.folder / "sound", "--format", "csv").out)
    assert len(rows) == 45 and {(row["accepted"], row["simulated"]) for row in rows} == {("true", "true")}
    assert {round(float(row["T_K"])) for row in rows} == {300, 350, 400, 450, 500}
    for row in rows:
        truth = liquids.sound_speed_m_s(GLYCOL, float(row["T_K"]), float(row["p_MPa"]))
        assert float(row["w_m_s"]) == pytest.approx(truth, rel=1e-4)
        assert 0.05 < float(row["U_w_m_s"]) < 2.2


@pytest.mark.parametrize(("kind", "total"), [("refractometer", 72), ("sound", 45)])
def test_status_and_the_plain_results(demo, cli, kind, total):
    (status,) = cli("status", demo.folder / kind, "--json").records
    assert (status["state"], status["points_done"], status["points_total"]) == ("finished", total, total)
    assert "SIMULATED" in cli("status", demo.folder / kind).out
    plain = (demo.folder / kind / "results.csv").read_text(encoding="utf-8")
    assert csv_rows(plain) == csv_rows(cli("export", demo.folder / kind).out)
    with_calibration = csv_rows(cli("export", demo.folder / kind, "--with-calibration").out)
    assert sum(row["role"] == "sample" for row in with_calibration) == total < len(with_calibration)


@pytest.mark.parametrize(("kind", "array"), [("refractometer", "total"), ("sound", "volts")])
def test_every_point_has_its_evidence_and_a_budget_that_adds_up(demo, kind, array):
    with Run(demo.folder / kind) as run:
        for point in run.points():
            assert run.arrays(point.evidence)[array].size > 1000
            assert len(point.budget) > 5 and pytest.approx(2 * math.hypot(*point.budget.values())) == point.U
        assert set(run.meta("instruments")) == set(run.rig.instruments)


def test_each_series_follows_the_order_of_jakubczyk(demo):
    with Run(demo.folder / "refractometer") as run:
        series = [point for point in run.points(calibration=True) if point.series == 2]
    assert [point.role for point in series] == ["zero"] * 5 + ["verify"] * 2 + ["sample"] * 12 + [
        "creep",
        "recheck",
    ]
    sample = series[7:19]
    assert [point.wavelength_nm for point in sample] == sorted(
        (point.wavelength_nm for point in sample), reverse=True
    )
    exposures = [point.readings["exposure_s"] for point in sample]
    assert min(exposures[0], exposures[-1]) > 2 * min(exposures)


@pytest.mark.parametrize(("kind", "model"), [("refractometer", "dispersion"), ("sound", "sun")])
def test_a_run_can_be_fitted_and_has_its_report(demo, cli, kind, model):
    (fit,) = cli("fit", model, demo.folder / kind, "--json").records
    assert fit["aad_percent"] < 0.003
    page = (demo.folder / kind / "report.html").read_text(encoding="utf-8")
    for words in (
        "112-27-6",
        "imulated",
        "Instruments",
        "Calibration",
        "Uncertainty budget",
        "Events",
        "<svg",
    ):
        assert words in page or (words == "<svg" and "data:image" in page)


def test_it_overwrites_nothing(demo, cli):
    again = cli("demo", "--out", demo.folder)
    assert again.status == 2 and "a run here already" in again.err
