"""A kind of rig is one declaration. A third one, in tests/support/density_meter, needs no other edit."""

import ast
import pickle
import sys
from pathlib import Path

import pytest

from liquidbench.acquisition import Run, check_plan, fit_run, load_calibrations
from liquidbench.acquisition.events import PointStored
from liquidbench.acquisition.kind import kind_of
from liquidbench.acquisition.results.processing import Processing
from liquidbench.acquisition.run.manual import Manual
from liquidbench.acquisition.run.procedure import Procedure
from liquidbench.acquisition.steps import Planner, expand
from liquidbench.acquisition.supervisor.safeguards import Safeguards
from liquidbench.config import ConfigError, example_files, load_plan, load_rig, parse_plan, parse_rig
from liquidbench.config.kinds import BUILT_IN_KINDS, find_kind
from liquidbench.simulators.model import RigModel
from tests.support.runs import changed, csv_rows, simulate, wait_until, watch, written

ROOT = Path(__file__).resolve().parents[2]
SOURCE = ("acquisition", "analysis", "api", "cli", "config", "drivers", "gui", "simulators")
BASES = {
    "planner": Planner,
    "procedure": Procedure,
    "safeguards": Safeguards,
    "processing": Processing,
    "manual": Manual,
    "simulation": RigModel,
}


@pytest.fixture
def plan(density_meter):
    return load_plan(density_meter.KIND.first_plan)


@pytest.fixture
def rig(density_meter):
    return load_rig(density_meter.KIND.simulated_rig)


@pytest.mark.parametrize("name", BUILT_IN_KINDS)
def test_a_built_in_kind_has_every_part_and_a_method_for_every_step(name):
    kind = find_kind(name)
    assert [part for part, base in BASES.items() if not issubclass(kind.load(part), base)] == []
    assert {kind.simulated_rig, kind.real_rig, kind.first_plan, kind.calibration_plan} <= set(example_files())
    steps = expand(load_plan(kind.first_plan), load_rig(kind.simulated_rig))
    assert [step.action for step in steps if not hasattr(kind.load("procedure"), step.action)] == []


def test_no_code_compares_with_the_name_of_a_kind_or_guesses_it_from_a_point():
    def asks_for_the_kind(node):
        names = {each.value for each in ast.walk(node) if isinstance(each, ast.Constant)}
        guess = ast.unparse(node).removesuffix(" is None").removesuffix(" is not None")
        return names & set(BUILT_IN_KINDS) or guess.endswith(
            ("point.p_MPa", "point.wavelength_nm", "rig.cell")
        )

    found = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for folder in SOURCE
        for path in (ROOT / folder).rglob("*.py")
        # A kind's own modules may check that its own fields are set.
        if not set(BUILT_IN_KINDS) & {path.parent.name, path.stem}
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Compare | ast.MatchValue) and asks_for_the_kind(node)
    ]
    assert found == []


def test_a_third_kind_runs_exports_and_reports_from_the_command_line(density_meter, cli, tmp_path):
    kind, run = density_meter.KIND, tmp_path / "run"
    assert cli("doctor", kind.simulated_rig).status == 0
    assert (
        cli("check", kind.first_plan, "--rig", kind.simulated_rig, "--json").records[0]["points_total"] == 6
    )
    outcome = cli("run", kind.first_plan, "--rig", kind.simulated_rig, "--out", run)
    assert outcome.status == 0, outcome.err
    assert "K, 2.0 V, d = 1.1" in outcome.err and "6 of 6 points accepted" in outcome.out

    rows = csv_rows(cli("export", run).out)
    assert list(rows[0])[:4] == ["T_K", "amplitude_V", "d_g_mL", "U_d_g_mL"]
    assert [float(row["amplitude_V"]) for row in rows] == [1, 2] * 3
    for row in rows:
        true = density_meter.true_density("glycol", float(row["T_K"]))
        assert float(row["d_g_mL"]) == pytest.approx(true, abs=float(row["U_d_g_mL"]))
    assert csv_rows((run / "results.csv").read_text(encoding="utf-8")) == rows
    assert fit_run(run).parameters["slope"] == pytest.approx(-7e-4, rel=0.05)

    page = (run / "report.html").read_text(encoding="utf-8")
    for words in ("d / (g/mL)", "A / V", "Tube offset", "10⁵ u(d)", "d_300", "data:image/svg+xml"):
        assert words in page


def test_it_resumes_and_every_one_of_its_outputs_goes_off(plan, rig, tmp_path):
    seen = []

    def stop_at_the_third_point(runner, simulation):
        def react(event):
            if event.points_done == 3:
                seen.extend(simulation.world.outputs_on())
                runner.control.stop()

        watch(runner, react, PointStored)

    first = simulate(plan, tmp_path / "run", rig, prepare=stop_at_the_third_point)
    assert (first.ended.state, seen, first.outputs_on) == ("aborted", ["jacket", "preheater", "stirrer"], [])
    before = first.points
    second = simulate(plan, tmp_path / "run", rig, resume=True)
    assert (second.ended.state, second.outputs_on) == ("finished", [])
    assert second.points[:3] == before and len({point.step for point in second.accepted}) == 6
    assert second.read(lambda run: len(run.calibration_records())) == 1


def test_it_is_not_resumed_on_another_apparatus(plan, rig, tmp_path, cli):
    def stop_at_once(runner, simulation):
        watch(runner, lambda _: runner.control.stop(), PointStored)

    simulate(plan, tmp_path / "run", rig, prepare=stop_at_once)
    other = written(changed(rig, tube_constant=2.0), tmp_path / "other.toml")
    assert "another apparatus" in cli("resume", tmp_path / "run", "--rig", other).err


@pytest.mark.parametrize("lost", ["stirrer", "preheater"])
def test_losing_any_vital_output_trips_the_run_and_is_reported(plan, rig, tmp_path, lost):
    rig = changed(rig, simulation={"faults": [{"instrument": lost, "kind": "unplug", "at_s": 100}]})
    outcome = simulate(plan, tmp_path / "run", rig)
    assert outcome.ended.tripped and f"Control of the {lost} has been lost" in outcome.ended.reason
    assert [line.split()[1] for line in outcome.ended.unsafe] == [lost]
    assert "jacket" not in outcome.outputs_on


def test_the_common_limits_hold_for_it(plan, rig, tmp_path):
    def overheat(runner, simulation):
        wait_until(simulation, lambda: simulation.clock.now() > 30)
        simulation.world.state.kelvins["preheater"] = 330.0

    outcome = simulate(
        plan, tmp_path / "run", changed(rig, limits={"max_temperature_K": 310}), meanwhile=overheat
    )
    assert "Over-temperature: 'preheater'" in outcome.ended.reason and outcome.outputs_on == []


def test_its_calibration_is_saved_reused_and_reprocessed(plan, rig, tmp_path, cli):
    made = simulate(changed(plan, calibrate_only=True), tmp_path / "water", rig)
    file = tmp_path / "tube.toml"
    assert "Tube offset" in cli("calibration", made.folder, "--out", file).out
    offset = load_calibrations(file).other["tube_offset"].offset_g_mL
    assert offset == pytest.approx(made.simulation.world.offset_g_mL, abs=1e-4)

    used = simulate(changed(plan, zero="never", calibration=str(file)), tmp_path / "run", rig)
    assert len(used.accepted) == 6
    assert cli("reprocess", used.folder, "--json").records[0]["largest_change"] == 0
    assert (
        0 < cli("reprocess", used.folder, "--method", "median", "--json").records[0]["largest_change"] < 1e-4
    )
    assert "Choose mean or median" in cli("reprocess", used.folder, "--method", "peak").err
    with pytest.raises(ConfigError, match="holds no path length"):
        check_plan(changed(load_plan("glycol-isotherms"), calibration=str(file)), load_rig("sim-sound"))


@pytest.mark.parametrize(
    ("old", "new", "key", "code"),
    [
        ("amplitudes_V = [1, 2]", "amplitudes_V = []", "amplitudes_V", "bad_value"),
        ("amplitudes_V", "amplitude_V", "amplitude_V", "unknown_key"),
        ("amplitudes_V", "pressures_MPa", "pressures_MPa", "bad_value"),
        ("settling.hold_s = 20", "settling.hold_s = -1", "settling.hold_s", "bad_value"),
        ("settling.hold_s = 20", 'fit = "sun"', "fit", "bad_value"),
        ('"density"', '"sound"', "amplitudes_V", "unknown_key"),
        ('"density"', '"viscosity"', "kind", "bad_value"),
    ],
)
def test_a_mistake_in_its_plan_carries_the_key(density_meter, old, new, key, code):
    text = Path(density_meter.KIND.first_plan).read_text(encoding="utf-8")
    with pytest.raises(ConfigError, match=f"^mine: {key}: ") as refused:
        parse_plan(text.replace(old, new), "mine")
    assert (refused.value.key, refused.value.code) == (key, code)


def test_its_plan_and_rig_can_be_sent_to_another_process(plan, rig):
    assert pickle.loads(pickle.dumps((plan, rig))) == (plan, rig)


def test_its_own_roles_and_checks_are_applied(density_meter, plan, rig):
    assert check_plan(changed(plan, amplitudes_V=[6]), rig).problems == (
        "More than 5 V would crack the tube.",
    )
    text = Path(density_meter.KIND.simulated_rig).read_text(encoding="utf-8")
    with pytest.raises(ConfigError, match="role PeriodMeter"):
        check_plan(plan, parse_rig(text.replace('"toy-tube"', '"toy-stirrer"')))


def test_a_run_whose_kind_is_no_longer_installed_says_so(plan, rig, tmp_path, cli):
    folder = simulate(changed(plan, temperatures_K=[296]), tmp_path / "run", rig).folder
    with Run(folder) as run:
        assert kind_of(run.rig).noun == "density meter"
    sys.path.remove(str(Path(kind_of(rig).first_plan).parent))
    find_kind.cache_clear()
    outcome = cli("status", folder)
    assert outcome.status == 2 and "no kind of rig named 'density'" in outcome.err


@pytest.mark.parametrize("model", ["dispersion", "redlich-kister", "mixing", "pade", "scheffe", "scan"])
def test_a_plan_may_name_any_model_that_fits_its_columns(model):
    text = example_files()["glycol-dispersion"].read_text(encoding="utf-8")
    assert parse_plan(f'fit = "{model}"\n{text}').model == model
    with pytest.raises(ConfigError, match=r"does not suit a sound plan.*choose from: sun"):
        parse_plan(f'fit = "{model}"\n' + example_files()["glycol-isotherms"].read_text(encoding="utf-8"))


@pytest.mark.parametrize("model", ["auto", "surface"])
@pytest.mark.parametrize("plan", ["glycol-dispersion", "glycol-isotherms"])
def test_a_model_of_any_property_suits_every_plan(model, plan):
    text = example_files()[plan].read_text(encoding="utf-8")
    assert parse_plan(f'fit = "{model}"\n{text}').model == model
