"""Plan and rig files, and the dry run."""

import pytest

from liquidbench.acquisition import check_plan
from liquidbench.acquisition.run import dry_run
from liquidbench.config import ConfigError, example_files, load_plan, load_rig, parse_plan, parse_rig, to_toml
from tests.support.runs import changed, rig_for, short_index_plan, short_sound_plan, written

TEXTS = {name: path.read_text(encoding="utf-8") for name, path in example_files().items()}
PLANS = [name for name, text in TEXTS.items() if "[instruments." not in text]


@pytest.mark.parametrize("name", PLANS)
def test_a_shipped_plan_passes_its_check_and_survives_being_written(name):
    plan = load_plan(name)
    verdict = check_plan(plan, rig_for(plan.kind))
    assert verdict.ok and verdict.warnings == ()
    assert len({step.key for step in verdict.steps}) == len(verdict.steps)
    assert parse_plan(to_toml(plan)) == plan


@pytest.mark.parametrize("name", sorted(set(TEXTS) - set(PLANS)))
def test_a_shipped_rig_survives_being_written(name):
    assert parse_rig(to_toml(load_rig(name))) == load_rig(name)


@pytest.mark.parametrize(
    ("changes", "visits"),
    [
        ({"temperatures_K": {"from": 300, "to": 310, "step": 5}}, (300, 305, 310)),
        ({"temperatures_K": [320, {"from": 310, "to": 300, "count": 3}]}, (320, 310, 305, 300)),
        ({"temperatures_K": [310, 300, 305], "sweep": "up-down"}, (300, 305, 310, 305, 300)),
        ({"temperatures_K": [300, 310], "sweep": "down", "repeats": 2}, (310, 300, 310, 300)),
    ],
)
def test_lists_ranges_sweeps_and_repeats(changes, visits):
    assert short_sound_plan(**changes).visits_K == visits


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("overnight-index", "hold_s", "hold", ["settling.hold", "Did you mean 'hold_s'"]),
        ("overnight-index", "band_K = 0.1", "band_K = -1", ["settling.band_K", "greater than 0"]),
        ("overnight-index", "band_K = 0.1", "band_K = nan", ["settling.band_K"]),
        ("overnight-index", "band_K = 0.1", "band_K = 0,1", ["line 19", "decimals with a point"]),
        ("overnight-index", "step = 4", "step = 0", ["temperatures_C", "step is zero"]),
        ("overnight-index", "step = 4", "step = 3", ["temperatures_C", "does not end on"]),
        ("overnight-index", "step = 4", "step = 1e-9", ["temperatures_C", "10,000"]),
        ("overnight-index", '"retry"', '"again"', ["on_failure.action", "'skip'"]),
        ("overnight-index", 'when = "start"', 'when = "each"', ["water.when", "nobody is there"]),
        ("overnight-index", "[560,", "[0.56,", ["wavelengths_nm", "300 to 1200 nm"]),
        ("overnight-index", "format = 1", "format = 2", ["format 2", "Upgrade"]),
        ("overnight-index", "format = 1", "", ["format", "missing"]),
        (
            "overnight-sound",
            'cell = "vented"',
            "wavelengths_nm = [500]",
            ["wavelengths_nm", "not for sound plans"],
        ),
        ("sim-sound", "probes.sample", "probes.wall", ["nothing reads 'sample'"]),
        ("sim-sound", "[simulation]\n", "", ["port", "[simulation]"]),
        ("sim-sound", '"n6700"', '"n670"', ["n670", "n6700"]),
        ("sim-sound", '"n6700"', '"infiniivision"', ["instruments.heaters.driver", "HeaterSupply"]),
        ("sim-sound", "watchdog_s = 60", "watchdog_s = 6", ["supervision", "three times"]),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_remedy(tmp_path, cli, name, old, new, words):
    path = tmp_path / "mine.toml"
    head, _, tail = TEXTS[name].rpartition(old)
    path.write_text(head + new + tail, encoding="utf-8")
    plan, rig = (path, f"sim-{load_plan(name).kind}") if name in PLANS else ("overnight-sound", path)
    outcome = cli("check", plan, "--rig", rig)
    assert outcome.status == 2
    assert [word for word in ("mine.toml", *words) if word not in outcome.err] == [], outcome.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_plan_saved_on_windows_is_the_same_plan(tmp_path, encoding):
    path = tmp_path / "plan.toml"
    path.write_text(TEXTS["glycol-dispersion"], encoding=encoding, newline="\r\n")
    assert load_plan(path) == load_plan("glycol-dispersion")


def test_plan_and_rig_must_suit_each_other():
    with pytest.raises(ConfigError, match="this is a rig, where a plan is wanted"):
        load_plan("sim-sound")
    with pytest.raises(ConfigError, match=r"sound plan.*refractometer rig"):
        check_plan(short_sound_plan(), rig_for("refractometer"))


@pytest.mark.parametrize("kind", ["index", "sound"])
def test_the_overnight_plans_fill_a_night_and_need_a_person_at_the_start_alone(cli, kind):
    rig = "sim-sound" if kind == "sound" else "sim-refractometer"
    (verdict,) = cli("check", f"overnight-{kind}", "--rig", rig, "--json").records
    ((_, until_s),) = verdict["attendance_s"]
    assert verdict["ok"] and verdict["duration_s"] > 10 * 3600 and until_s < 3600
    assert "at no other time" in cli("check", f"overnight-{kind}", "--rig", rig).out


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        (changed(load_plan("overnight-sound"), cell="closed"), "closed cell gains"),
        (short_sound_plan(pressures_MPa=[60]), "pressure limit is 50 MPa"),
        (short_sound_plan(temperatures_K=[520]), "temperature limits"),
        (short_sound_plan(temperatures_K=[280]), "no cooling"),
        (short_index_plan(temperatures_C=[80]), "temperature limits"),
        (changed(load_plan("overnight-index"), wavelengths_nm=[394, 1071]), "leave the field"),
    ],
)
def test_a_plan_that_crosses_a_limit_is_not_run(tmp_path, cli, plan, words):
    arguments = (
        written(plan, tmp_path / "plan.toml"),
        "--rig",
        f"sim-{plan.kind}",
        "--out",
        tmp_path / "run",
    )
    for command in ("check", "run"):
        outcome = cli(command, *arguments)
        assert outcome.status == 2 and words in outcome.err
    assert not (tmp_path / "run").exists()


def test_a_run_that_cannot_start_is_bad_input(tmp_path, cli):
    outcome = cli("run", "path-calibration", "--rig", "real-sound", "--out", tmp_path / "run")
    assert outcome.status == 2 and "no port for: oscilloscope" in outcome.err
    (tmp_path / "file").touch()
    outcome = cli("demo", "--out", tmp_path / "file")
    assert outcome.status == 2 and "is a file" in outcome.err


def test_a_calibration_plan_prints_its_result(tmp_path, cli):
    outcome = cli("run", "path-calibration", "--rig", "sim-sound", "--out", tmp_path / "run", "--no-report")
    assert outcome.status == 0 and "Path length: 9.8" in outcome.out


def test_a_disk_too_small_for_the_run_is_noticed(monkeypatch):
    monkeypatch.setattr(dry_run, "free_MB", lambda _: 100.0)
    (problem,) = check_plan(load_plan("overnight-index"), rig_for("refractometer")).problems
    assert "100 MB are free" in problem


def test_init_writes_the_examples_and_keeps_what_is_there(tmp_path, cli):
    (tmp_path / "sim-sound.toml").write_text("mine")
    assert cli("init", tmp_path).status == 0
    assert (tmp_path / "sim-sound.toml").read_text() == "mine"
    assert load_plan(tmp_path / "overnight-sound.toml") == load_plan("overnight-sound")
