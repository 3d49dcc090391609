import tomllib

import numpy as np
import pytest

from liquidbench.acquisition.refractometer._spectral_lines import NoLineError, find_line
from liquidbench.acquisition.refractometer.wavelength import calibrate_wavelength
from liquidbench.analysis.errors import FitError
from liquidbench.config import load_rig
from liquidbench.config.loading import locate, parse_rig
from liquidbench.simulators.opening import simulated_bench

SPECTROMETER = '\n[instruments.spectrometer]\ndriver = "usb4000"\n'
GRID_NM = np.linspace(350, 1040, 3600)


def rig_text(driver="cornerstone", error_nm=2.5, keys="", more=""):
    text = locate("sim-refractometer").read_text(encoding="utf-8")
    text = text.replace('driver = "cornerstone"', f'{keys}\ndriver = "{driver}"')
    return text.replace("\n[simulation]", f"\n[simulation]\nwavelength_error_nm = {error_nm}") + more


def misses_nm(rig):
    bench, simulation = simulated_bench(rig)
    with bench:
        monochromator = bench.instruments["monochromator"]
        monochromator.set_shutter(True)
        return np.array(
            [monochromator.set_wavelength(nm) - simulation.world.light()[0] for nm in (400, 589.3, 950)]
        )


@pytest.mark.parametrize(
    ("driver", "keys", "options"),
    [
        ("cornerstone", "", ()),
        ("cornerstone", "wavelength_correction_nm = [-4.0, 0.002]", ()),
        ("drum", "", ()),
        ("drum", "polynomial = [2000, -220]\ncalibrated_range = [4.7, 7.4]", ("--drum-range", 4.85, 7.25)),
    ],
)
def test_the_hidden_error_is_gone_in_the_copy(cli, tmp_path, driver, keys, options):
    original, copy = tmp_path / "rig.toml", tmp_path / "new.toml"
    text = rig_text(driver, keys=keys)
    original.write_text(text, encoding="utf-8")
    outcome = cli("calibrate-wavelength", original, "--out", copy, "--points", 9, "--json", *options)
    (record,) = outcome.records
    assert np.abs(misses_nm(load_rig(original))).max() > 2
    assert np.abs(misses_nm(load_rig(copy))).max() < 0.03
    assert record["simulated"] and len(record["points"]) == 9
    assert load_rig(copy).uncertainty.wavelength_percent == pytest.approx(
        100 * 0.3 / record["range_nm"][0], rel=0.03
    )
    assert "# at the prism" in copy.read_text(encoding="utf-8")
    assert original.read_text(encoding="utf-8") == text


def test_the_report_states_the_range_skips_what_is_beyond_and_prints_valid_keys(cli):
    outcome = cli(
        "calibrate-wavelength", "sim-refractometer", "--from-nm", 600, "--to-nm", 1100, "--points", 8
    )
    assert outcome.status == 0
    assert outcome.out.startswith("SIMULATED") and "sees 351 to 1038 nm" in outcome.out
    assert outcome.out.count("skipped") == 2
    assert "Calibrated from 600 to 957 nm" in outcome.out
    keys = tomllib.loads(outcome.out.partition("every digit:")[2])["instruments"]["monochromator"]
    assert abs(np.polynomial.polynomial.polyval(800, keys["wavelength_correction_nm"])) < 0.02


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (("sim-sound",), 2, "has no monochromator"),
        (("--points", 3), 2, "needs 5 to 1000 points"),
        (("--degree", 9), 2, "degree of 9"),
        (("--from-nm", 990), 2, "from a lower number to a higher"),
        (("--u-spectrometer-nm", "nan"), 2, "zero or positive"),
        (("--drum-range", 5, 7), 2, "has no drum"),
        (("--out", __file__), 2, "exists already"),
        (("--from-nm", 1100, "--to-nm", 1200, "--points", 5), 1, "sees 351 to 1038 nm"),
    ],
)
def test_impossible_options_are_named(cli, arguments, status, message):
    rig = () if arguments == ("sim-sound",) else ("sim-refractometer",)
    outcome = cli("calibrate-wavelength", *rig, *arguments)
    assert (outcome.status, outcome.out) == (status, "")
    assert message in outcome.err


def calibrated(error_nm, **options):
    """With the light `error_nm(indicated)` away from where the monochromator says."""
    bench, simulation = simulated_bench(parse_rig(rig_text(error_nm=0, more=SPECTROMETER)))
    light = simulation.world.light
    simulation.world.light = lambda: (seen := light()) and (seen[0] + error_nm(seen[0]), *seen[1:])
    with bench:
        return calibrate_wavelength(bench, **options)


def test_a_mechanisms_own_error_shows_in_the_residuals_and_the_uncertainty():
    result = calibrated(lambda nm: 0.5 * np.sin(nm / 20), u_spectrometer_nm=0.0)
    assert result.scatter_nm == pytest.approx(0.5 / np.sqrt(2), rel=0.2)
    assert 0.3 * result.scatter_nm < result.u_fit_nm < 0.6 * result.scatter_nm
    assert result.wavelength_percent > 100 * result.scatter_nm / 390
    times_s = [point.integration_s for point in result.points]
    assert times_s[0] > 10 * min(times_s)


def test_a_stray_point_fails_the_calibration():
    with pytest.raises(FitError, match=r"setting 685 lies \+\d"):
        calibrated(lambda nm: 8.0 * (680 < nm < 690), points=7)


def spectra(*lines, slope=0.0):
    clean = sum(height * np.exp(-0.5 * ((GRID_NM - centre_nm) / 4) ** 2) for centre_nm, height in lines)
    return clean + slope * (GRID_NM - 350) + np.random.default_rng(0).normal(0, 40, (5, GRID_NM.size))


def test_the_centroid_ignores_a_sloping_background_and_a_hot_pixel():
    counts = spectra((612.34, 20_000), slope=8.0)
    counts[:, 3000] = 50_000
    line = find_line(GRID_NM, counts, 0.1)
    assert line.wavelength_nm == pytest.approx(612.34, abs=0.02)
    assert 0 < line.u_wavelength_nm < 0.01
    assert not line.second_order


def test_a_brighter_second_order_is_not_taken_for_the_line():
    line = find_line(GRID_NM, spectra((480, 30_000), (960, 6000)), 0.1)
    assert line.wavelength_nm == pytest.approx(960, abs=0.05)
    assert line.second_order


def test_broad_stray_light_is_not_taken_for_the_first_order():
    counts = spectra((400, 20_000)) + 3000 * np.exp(-0.5 * ((GRID_NM - 800) / 150) ** 2)
    assert find_line(GRID_NM, counts, 0.1).wavelength_nm == pytest.approx(400, abs=0.02)


@pytest.mark.parametrize(
    "table",
    [
        '[instruments]\nmonochromator = { driver = "cornerstone", port = "sim" }\n',
        '[instruments]\nmonochromator.driver = "cornerstone"\nmonochromator.port = "sim"\n',
        '[instruments.monochromator]\ndriver = "cornerstone"\n'
        "[[instruments.monochromator.gratings]]\nnumber = 1\n",
    ],
)
def test_the_copy_is_right_however_the_table_is_written(table):
    result, text = calibrated(lambda nm: 1.0, points=5), rig_text()
    text = text[: text.index("[instruments.mono")] + table + text[text.index("[instruments.camera]") :]
    before, after = (parse_rig(each).instruments for each in (text, result.applied_to(text)))
    assert after["monochromator"].settings() == before["monochromator"].settings() | result.keys
    assert after["camera"] == before["camera"]


@pytest.mark.parametrize(("line", "message"), [((600, 50), "noise"), ((1036, 9000), "runs off")])
def test_no_centroid_of_noise_or_of_half_a_line(line, message):
    with pytest.raises(NoLineError, match=message):
        find_line(GRID_NM, spectra(line), 0.1)
