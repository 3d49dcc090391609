"""The budget of a rig with real tolerances, and its characterisation."""

import math
from datetime import UTC, datetime
from functools import partial

import numpy as np
import pytest

from liquidbench import fit_table, read_table
from liquidbench.acquisition import Point, Run, check_plan, load_calibrations, run_table
from liquidbench.acquisition.errors import StepFailed
from liquidbench.acquisition.refractometer.calibrating import characterisation_from
from liquidbench.acquisition.refractometer.conversion import angle_of, derive_index
from liquidbench.acquisition.refractometer.references import reference_index, reference_slope
from liquidbench.acquisition.refractometer.response import EXPOSURE_SHARES, measure_response
from liquidbench.acquisition.sound.cell_model import CellModel, Timing, tolerances_of
from liquidbench.analysis import water_index
from liquidbench.analysis.abbe import Prism
from liquidbench.analysis.cell import diffraction_delay_s
from liquidbench.config import ConfigError, load_plan, load_rig
from liquidbench.config.calibration import Calibrations, PixelScale, Zero
from liquidbench.drivers.operator import Request
from liquidbench.drivers.roles import Knob
from liquidbench.simulators import liquids
from liquidbench.simulators.opening import simulated_bench
from tests.support.imperfect import characterisation_plan, errors_in_U, imperfect_rig, night_plan, sample_plan
from tests.support.monte_carlo import budget_over_monte_carlo, index_trial
from tests.support.runs import (
    GLYCOL,
    changed,
    csv_rows,
    error_of,
    rig_for,
    short_sound_plan,
    simulate,
    written,
)

DATE = datetime(2026, 1, 1, tzinfo=UTC)
SCALE = PixelScale(date=DATE, rad_per_px=-2.15e-4, u_rad_per_px=1e-8, temperature_K=293.15, reach_px=80)
# That prism is 0.3° off and has a gamma of 2.2, and that cell is of titanium.
SEEDS = {"refractometer": 1, "sound": 0}


def test_the_glass_warms_as_schott_says():
    prism = Prism(glass_thermal=(5.31e-6, 1.59e-8, -4.07e-11, 1.28e-6, 1.32e-9, 0.27))
    assert [prism.glass_warming(nm, 318.15) for nm in (589.3, 394)] == pytest.approx(
        [1.526e-4, 3.354e-4], rel=5e-4
    )


def test_diffraction_has_the_size_of_williams_integral():
    assert diffraction_delay_s(0.02, 0.029875, 7.5e-3, 8e6, 1501.52) == pytest.approx(0.418e-9, abs=1e-12)
    assert diffraction_delay_s(0.02, 0.029875, 5e-3, 5e6, 1501.52) / 13.1533e-6 == pytest.approx(
        138e-6, abs=1e-6
    )


def test_a_titanium_cell_taken_for_steel_reads_high():
    def speed(material):
        rig = rig_for("sound", cell={"material": material})
        errors = dict.fromkeys(tolerances_of(rig), 0.0)
        return CellModel(rig).speed_m_s(9.875e-3, Timing(15.08e-6, 400.0, 0.1, "pressure_low", -3, 4), errors)

    assert speed("steel") - speed("titanium") == pytest.approx(1.07, abs=0.02)
    assert speed({"expansivity_per_K": 8.8e-6, "modulus_GPa": 110}) == pytest.approx(speed("titanium"))


def test_reference_water_is_the_measured_one(shared_data):
    tables = {t: read_table(shared_data / f"outside/dispersion/h2o_Daimon-{t}.0C.yml") for t in (20, 24)}

    def worst(index):
        """Over the wavelengths, of the mean of the two temperatures."""
        rows = zip(tables[20]["wavelength_nm"], tables[20]["n"], tables[24]["n"], strict=True)
        return max(
            abs(a - index(nm, 293.15) + b - index(nm, 297.15)) / 2 for nm, a, b in rows if 394 <= nm <= 1071
        )

    assert worst(partial(reference_index, None)) < 6e-6 and worst(water_index) > 3e-5


def _on_a_perfect_rig(liquid, index, nm, T_K, **more):
    reading = Prism().reading_of_angle(angle_of(Prism(), index, nm))
    readings = {
        "scale_reading": reading,
        "on_graduation": True,
        "offset_px": 0.0,
        "u_edge_px": 0.0,
        "width_px": 0,
    }
    readings |= {"u_T_K": 0.0, "dn_dT_per_K": reference_slope(None, nm, T_K), "filling": nm, **more}
    return Point("", "sample" if liquid == GLYCOL else "reference", liquid, 1, T_K, nm, readings=readings)


def test_each_reference_liquid_leaves_the_uncertainty_that_linear_propagation_gives():
    others = ("temperature_K", "temperature_meter_K", "self_heating_K", "wavelength_percent", "backlash")
    others += ("sample_to_probe_K", "distortion_percent", "water_index")
    rig = changed(
        load_rig("sim-refractometer"),
        uncertainty=dict.fromkeys(others, 0.0),
        refractometer={"glass_thermal": [0, 0, 0, 0, 0, 0.27]},
    )
    plan = load_plan("prism-characterisation")
    zero = dict(angle_rad=0, u_angle_rad=0, temperature_K=293.15, liquid="water", u_index=0, dn_dT_per_K=0)  # noqa: C408
    zero = Zero(date=DATE, dn_dlog_wavelength=0, offset_px=0, rad_per_px=-2.15e-4, **zero)
    known = Calibrations(rig="", pixel_scale=SCALE, zeros=(zero,))
    water = [
        _on_a_perfect_rig("water", reference_index(None, nm, T_K), nm, T_K)
        for T_K in plan.visits_K
        for nm in plan.wavelengths_nm
    ]
    oil = _on_a_perfect_rig(liquids.OIL, liquids.oil_index(589.3, 293.15), 589.3, 293.15, certificate=0)

    def expanded(points):
        fitted = known.with_record(characterisation_from(points, rig, plan, known, DATE)) if points else known
        glycol = [
            _on_a_perfect_rig(GLYCOL, liquids.pure_index(GLYCOL, nm, 293.15), nm, 293.15)
            for nm in (589.3, 394, 1071)
        ]
        return [derive_index(point, rig, fitted).budget.expanded for point in glycol]

    assert expanded([]) == pytest.approx([4.0e-4, 1.1e-3, 6.8e-4], rel=0.05)
    assert expanded(water) == pytest.approx([3.9e-4] * 3, rel=0.07)
    # This budget also has the reading of the sample itself, and the glass's partial dispersion.
    assert expanded([*water, oil]) == pytest.approx([7.5e-5, 8.5e-5, 8.5e-5], rel=0.15)


@pytest.mark.parametrize("kind", SEEDS)
@pytest.mark.parametrize("characterised", [False, True])
def test_the_budget_agrees_with_monte_carlo(kind, characterised):
    """So few trials fix a standard deviation to 11 %. The benchmark has 1,000."""
    assert budget_over_monte_carlo(kind, characterised, 40, seed=0) == pytest.approx([1, 1, 1], abs=0.33)


def test_a_mistyped_certificate_is_refused_with_its_remedy():
    plan = load_plan("prism-characterisation")
    plan = changed(plan, certificates=[plan.certificates[0].model_dump() | {"n": 1.472}])
    with pytest.raises(StepFailed, match=r"scale span comes out at .* Check the certificate's digits"):
        index_trial(imperfect_rig("refractometer"), plan, True, np.random.default_rng(0))


def _srgb(light):
    return np.where(light < 0.0031308, 12.92 * light, 1.055 * np.abs(light) ** (1 / 2.4) - 0.055)


@pytest.mark.parametrize(
    ("curve", "bits"),
    [
        (lambda light: 0.005 + light, 14),
        (lambda light: (0.005 + light) ** (1 / 2.2), 14),
        (lambda light: 16 / 255 + 219 / 255 * light ** (1 / 1.8), 8),
        (_srgb, 8),
    ],
    ids=["linear", "pedestal first", "video range", "sRGB"],
)
def test_a_cameras_response_is_found_from_its_exposures(curve, bits):
    rng, top = np.random.default_rng(0), 2**bits - 1
    scene = np.tile(0.04 + 0.66 * np.sqrt(np.clip((np.arange(200) - 80) / 50, 0, 1)), (120, 1))
    frames = [
        np.round(top * curve(np.abs(share * scene + rng.normal(0, 0.006 * np.sqrt(share * scene)))))
        for share in EXPOSURE_SHARES
    ]
    response = measure_response(frames, EXPOSURE_SHARES, top)
    linear = response.linear(frames[0], top).mean(axis=0)
    assert response.u_log_gamma
    assert np.abs(np.polyval(np.polyfit(linear, scene[0], 1), linear) - scene[0]).max() < 0.003


def test_a_camera_with_automatic_gain_has_no_known_response():
    frame = np.tile(np.linspace(20, 200, 200), (120, 1))
    assert measure_response([frame] * 5, EXPOSURE_SHARES, 255).u_log_gamma is None


def test_backlash_cancels_only_if_the_operator_is_told_a_side():
    bench, simulation = simulated_bench(imperfect_rig("refractometer"), seed=SEEDS["refractometer"])
    world = simulation.world

    def spread(turn):
        plays = []
        for start in (1.30, 1.40):
            world.state.scale_reading = start
            turn()
            plays.append(world.state.play)
        return abs(plays[1] - plays[0]) / world.apparatus.backlash

    with bench:
        bench.desk.operator = simulation.operator
        assert spread(lambda: bench.role("knob", Knob).turn_to(1.35)) < 0.25
        assert spread(lambda: simulation.hands.do(Request("set_scale", "", value=1.35))) > 0.75


@pytest.fixture(scope="module", params=SEEDS)
def runs(request, tmp_path_factory):
    """A characterisation, and a run on the same rig that does not use it."""
    kind, folder = request.param, tmp_path_factory.mktemp("imperfect")
    rig, seed = imperfect_rig(kind), SEEDS[kind]
    simulate(characterisation_plan(kind), folder / "rig", rig, seed=seed)
    return kind, folder / "rig", simulate(sample_plan(kind), folder / "run", rig, seed=seed)


@pytest.mark.xdist_group("imperfect")
def test_a_characterisation_shrinks_the_uncertainty_of_an_earlier_run(runs, cli, tmp_path):
    kind, characterisation, outcome = runs
    before = outcome.accepted
    assert len(before) == outcome.status.points_total and max(map(abs, errors_in_U(outcome))) < 1.3
    cli("report", outcome.folder)
    page = (outcome.folder / "report.html").read_text(encoding="utf-8")
    assert "Not stated, and so not included" in page and "haracteris" in page

    cli("calibration", characterisation, "--out", tmp_path / "rig.toml")
    assert load_calibrations(tmp_path / "rig.toml") == load_calibrations(characterisation)
    assert "new " in cli("reprocess", outcome.folder, "--calibration", tmp_path / "rig.toml").out
    after = outcome.accepted
    assert max(map(abs, errors_in_U(outcome))) < 1.3 and after[-1].U < 0.45 * before[-1].U
    assert abs(error_of(after[-1])) < abs(error_of(before[-1]))
    if kind == "refractometer":
        assert [point.U for point in before] == pytest.approx([4.3e-4] * 6, rel=0.1)
    with Run(outcome.folder) as run:
        assert all(record.points for record in run.calibrations().records()[1:-1])
    page = (outcome.folder / "report.html").read_text(encoding="utf-8")
    assert "makes U three" not in page and "metal is not stated" not in page


@pytest.mark.xdist_group("imperfect")
def test_a_characterisation_is_refused_for_another_apparatus(runs):
    kind, characterisation, _ = runs
    other = (
        {"cell": {"material": "titanium"}} if kind == "sound" else {"refractometer": {"apex_angle_deg": 62}}
    )
    assert check_plan(sample_plan(kind, characterisation), imperfect_rig(kind)).ok
    with pytest.raises(ConfigError, match="characterised with another"):
        check_plan(sample_plan(kind, characterisation), imperfect_rig(kind, **other))


@pytest.mark.xdist_group("imperfect")
def test_a_rounded_covariance_is_refused(runs, tmp_path):
    stored = load_calibrations(runs[1])
    rounded = [[float(f"{value:.1e}") for value in row] for row in stored.characterisation.covariance]
    record = stored.characterisation.model_copy(update={"covariance": tuple(map(tuple, rounded))})
    with pytest.raises(ConfigError, match="rounded or changed"):
        load_calibrations(written(stored.with_record(record), tmp_path / "rounded.toml"))


def test_a_nights_slope_has_the_same_true_uncertainty_from_the_run_and_from_its_table(tmp_path):
    outcome = simulate(night_plan(), tmp_path / "run", imperfect_rig("refractometer"), seed=2)
    true = liquids.pure_index(GLYCOL, 589.3, 293.65) - liquids.pure_index(GLYCOL, 589.3, 292.65)
    from_run, from_table = (
        fit_table("dispersion", table).derivative("T_K", T_K=293.15, wavelength_nm=589.3)
        for table in (run_table(outcome.folder), read_table(outcome.folder / "results.csv"))
    )
    assert (from_table.value, from_table.u) == pytest.approx((from_run.value, from_run.u), rel=1e-3)
    assert 5e-6 < from_run.u < 8e-6 and abs(from_run.value - true) < 2.5 * from_run.u
    drift = [point.shifts.get("zero_drift_slope", 0.0) for point in outcome.accepted]
    assert drift[0] * drift[-1] < 0 and abs(drift[-1] - drift[0]) == pytest.approx(44 * 2e-6, rel=0.1)
    for point in outcome.accepted:
        assert math.hypot(*point.shifts.values()) == pytest.approx(point.u_common, rel=1e-3)


def test_the_users_own_terms_and_the_impurity_enter_the_budget(tmp_path, cli):
    name = "dissolved <air> & =Ü"
    rig = rig_for("sound", uncertainty={"terms": [{"name": name, "u": 0.01, "of": "result_percent"}]})
    terms = [{"name": "gradient", "u": 0.1, "of": "T_K", "shared_by": "series"}]
    terms += [{"name": "bubbles", "u": 0.3, "shared_by": "point"}]
    plan = short_sound_plan(
        temperatures_K=[297, 298],
        pressures_MPa=[0.1],
        sample={"impurity_percent": 0.2},
        uncertainty={"terms": terms},
    )
    outcome = simulate(plan, tmp_path / "run", rig)
    first, second = outcome.accepted
    expected = {name: first.value * 1e-4, "gradient": 0.3, "bubbles": 0.3, "impurity": 1.0}
    assert {key: first.budget[key] for key in expected} == pytest.approx(expected)
    assert first.u**2 - first.u_common**2 == pytest.approx(0.3**2, rel=0.02)
    assert "gradient_series_1" in first.shifts and "gradient_series_1" not in second.shifts
    assert csv_rows((outcome.folder / "results.csv").read_text("utf-8")) == csv_rows(
        cli("export", outcome.folder).out
    )
    cli("report", outcome.folder)
    assert "dissolved &lt;air&gt; &amp;" in (outcome.folder / "report.html").read_text(encoding="utf-8")
    with pytest.raises(ValueError, match="cannot be of 'wavelength_nm'"):
        changed(plan, uncertainty={"terms": [{"name": "x", "u": 1, "of": "wavelength_nm"}]})


def test_an_earlier_runs_zeros_are_not_mixed_with_a_new_one():
    keys = {"u_angle_rad": 0, "liquid": "water", "u_index": 0, "dn_dT_per_K": 0, "dn_dlog_wavelength": 0}
    stored = Zero(date=DATE, angle_rad=0, temperature_K=318, offset_px=0, rad_per_px=0, **keys)
    own = stored.model_copy(update={"temperature_K": 295, "points": (1,)})
    known = Calibrations(rig="").with_record(stored).with_record(stored)
    assert len(known.zeros) == 2 and known.with_record(own).with_record(own).zeros == (own, own)


def test_the_command_takes_a_typed_certificate_and_a_correction_of_it(cli, tmp_path):
    plan = characterisation_plan(
        "refractometer", temperatures_C=[20], wavelengths_nm=[589.3], certificates=[]
    )
    common = (
        "characterise",
        "--rig",
        "sim-refractometer-imperfect",
        "--out",
        tmp_path / "run",
        "--no-report",
    )
    common += ("--plan", written(plan, tmp_path / "plan.toml"), "--liquid", "simulated oil", "--n", "1.4740")
    refused = cli(*common, "--u-n", "3.5e-5")
    assert refused.status == 2 and "--index-reference" in refused.err
    mistyped = cli(*common, "--u-n", "3.5e-5", "--index-reference", "vacuum")
    assert mistyped.status == 1 and "Check the certificate's digits" in mistyped.err
    again = (
        *common[:3],
        "--refit",
        tmp_path / "run",
        "--out",
        tmp_path / "rig.toml",
        "--liquid",
        "simulated oil",
    )
    result = cli(*again, "--n", "1.4704", "--u-n", "3.5e-5", "--index-reference", "vacuum")
    assert result.status == 0 and "Error of the scale span" in result.out
    span = next(
        each
        for each in load_calibrations(tmp_path / "rig.toml").characterisation.estimates
        if each.name == "span"
    )
    bench, simulation = simulated_bench(imperfect_rig("refractometer"))
    with bench:
        assert span.value == pytest.approx(simulation.world.apparatus.span, abs=1e-4)


def test_the_example_certificate_is_refused_on_a_real_rig():
    verdict = check_plan(load_plan("prism-characterisation"), load_rig("real-refractometer"))
    assert any("is an example" in problem for problem in verdict.problems)
