"""`liquidbench echo`."""

import numpy as np
import pytest

from liquidbench.acquisition import echo as engine
from tests.support.traces import Scene

SCENE = Scene(rate_Hz=64e6, start_s=0.0, end_s=60e-6)
CELL = ("--near-mm", 20, "--far-mm", 29.875)
DELAY_S = pytest.approx(SCENE.delay_s, abs=1e-9)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def save(tmp_path, rng):
    def write(name, *scenes):
        columns = [scenes[0].times_s, *(scene.trace(rng).values for scene in scenes)]
        header = ",".join(["time_s", *(f"CH{number}" for number in range(1, len(columns)))])
        np.savetxt(tmp_path / name, np.column_stack(columns), "%.9g", ",", header=header, comments="")
        return tmp_path / name

    return write


def test_json_has_the_promised_keys(cli, save):
    path = save("good.csv", SCENE)
    done = cli("echo", path, *CELL, "--json")
    (record,) = done.records
    assert (done.status, record["file"], record["ok"], record["reason"]) == (0, str(path), True, None)
    assert record["delay_s"] == DELAY_S
    assert record["u_delay_s"] == pytest.approx(SCENE.bound_s, rel=0.25, abs=0)
    assert record["speed_m_s"] == pytest.approx(1500, abs=0.05)
    (gated,) = cli("echo", path, "--gates-us", "25,31,38,44", "--json").records
    assert gated["delay_s"] == DELAY_S
    assert "speed_m_s" not in gated


def test_the_plain_text_gives_the_delay_or_the_reason(cli, save):
    done = cli("echo", save("good.csv", SCENE), save("upside-down.csv", SCENE.but(far=-0.6)), *CELL)
    assert done.status == 1
    assert "good.csv: delay 13.166" in done.out
    assert "speed 1500.0" in done.out
    assert "upside-down.csv: refused. The far echo is inverted" in done.out
    assert "--inverted" in done.out


def test_the_polarity_is_stated_or_found(cli, save):
    paths = save("upright.csv", SCENE), save("inverted.csv", SCENE.but(far=-0.6))
    found = cli("echo", *paths, *CELL, "--polarity", "auto", "--json").records
    assert [(each["inverted"], each["delay_s"]) for each in found] == [(False, DELAY_S), (True, DELAY_S)]
    stated = cli("echo", *paths, *CELL, "--polarity", "inverted", "--json").records
    assert [each["code"] for each in stated] == ["polarity", None]
    for options in (["sideways"], ["auto", "--inverted"]):
        done = cli("echo", paths[0], "--polarity", *options)
        assert (done.status, "--polarity" in done.err) == (2, True)


def test_a_failure_of_the_engine_does_not_stop_the_other_files(cli, save, monkeypatch):
    real = engine.find_delay

    def fail(*_, **__):
        raise ValueError("zero-size array")

    calls = iter([fail, real])
    monkeypatch.setattr(engine, "find_delay", lambda *args, **keys: next(calls)(*args, **keys))
    path = save("good.csv", SCENE)
    done = cli("echo", path, path, *CELL, "--json")
    assert (done.status, [record["ok"] for record in done.records]) == (2, [False, True])
    assert "zero-size array" in done.records[0]["reason"]


@pytest.mark.parametrize(
    ("mark", "at_us", "code"),
    [
        ("9.91e37", 59.96, None),
        ("9.91e37", 33, None),
        ("9.91e37", 27.5, "missing"),
        ("9.9e37", 1, None),
        ("-inf", 1, None),
        ("9.9e37", 27.5, "clipped"),
    ],
)
def test_marked_samples_matter_only_in_an_echo(cli, save, mark, at_us, code):
    path = save("marked.csv", SCENE.but(drive=0.1))
    lines = path.read_text().splitlines()
    for row in range(round(at_us * 64), round(at_us * 64) + 3):
        lines[row] = f"{lines[row].split(',')[0]},{mark}"
    path.write_text("\n".join(lines))
    done = cli("echo", path, *CELL, "--json")
    assert "3 " in done.err
    assert (done.records[0]["code"], done.records[0]["delay_s"]) == (code, None if code else DELAY_S)


def test_the_other_files_are_timed_after_a_bad_one(cli, save, tmp_path):
    (tmp_path / "words.csv").write_text("no numbers here\n")
    paths = [
        tmp_path / "absent.csv",
        tmp_path / "words.csv",
        save("a.csv", SCENE.but(far=0)),
        save("b.csv", SCENE),
    ]
    done = cli("echo", *paths, *CELL, "--json")
    assert done.status == 2
    assert [record["code"] for record in done.records] == ["bad_input", "bad_input", "missing", None]
    assert [record["delay_s"] for record in done.records] == [None, None, None, DELAY_S]
    assert len({tuple(record) for record in done.records}) == 1
    assert done.err.count("absent.csv") == 1


def test_channel_polarity_and_method(cli, save):
    path = save("two.csv", SCENE.but(far=0), SCENE.but(far=-0.6))
    assert "--channel" in cli("echo", path, *CELL).err
    spectrum, peak = (
        cli("echo", path, *CELL, "--channel", "CH2", "--inverted", "--method", method, "--json").records[0]
        for method in ("spectrum", "peak")
    )
    assert spectrum["delay_s"] == DELAY_S
    assert peak["delay_s"] == pytest.approx(SCENE.delay_s, abs=4 * peak["u_delay_s"])
    assert peak["u_delay_s"] > 2 * spectrum["u_delay_s"]


def test_bare_samples_need_an_interval_and_may_need_a_start(cli, tmp_path, rng):
    path = tmp_path / "codes.npy"
    np.save(path, np.rint(100 * SCENE.but(start_s=20e-6).trace(rng).values).astype(np.int8))
    assert "--sample-interval-s" in cli("echo", path, *CELL).err
    options = (*CELL, "--sample-interval-s", 1 / 64e6, "--json")
    assert cli("echo", path, *options).status == 1
    assert cli("echo", path, *options, "--start-us", 20).records[0]["delay_s"] == DELAY_S


def test_the_average_determines_a_cycle_that_one_shot_leaves_in_doubt(cli, save):
    weak = SCENE.but(snr_dB=7, drive=0)
    paths = [save(f"{n}.csv", weak.but(latency_s=n * 13e-9)) for n in range(16)]
    assert cli("echo", paths[0], *CELL, "--json").records[0]["code"] == "cycle_in_doubt"
    (record,) = cli("echo", *paths, *CELL, "--average", "--json").records
    assert record["files"] == [str(path) for path in paths]
    assert record["delay_s"] == pytest.approx(SCENE.delay_s, abs=3e-9)
    unlike = cli("echo", paths[0], save("short.csv", SCENE.but(end_s=50e-6)), *CELL, "--average")
    assert unlike.status == 2
    assert "Trace 2 has another length" in unlike.err


def test_plots_are_numbered_and_show_refusals_too(cli, save, tmp_path):
    paths = save("a$b_{$.csv", SCENE.but(rate_Hz=250e6)), save("none.csv", SCENE.but(far=0))
    assert cli("echo", *paths, *CELL, "--plot", tmp_path / "p.svg").status == 1
    good, refused = ((tmp_path / f"p-{n}.svg").read_text(encoding="utf-8") for n in (1, 2))
    assert "moved back by the delay" in good
    assert "refused" in refused


def test_the_result_is_printed_even_if_the_plot_cannot_be_saved(cli, save, tmp_path):
    (tmp_path / "folder.png").mkdir()
    done = cli("echo", save("good.csv", SCENE), *CELL, "--json", "--plot", tmp_path / "folder.png")
    assert (done.status, done.records[0]["ok"]) == (2, True)
    assert "the plot was not saved" in done.err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--near-mm", 20), "both reflector distances"),
        (("--near-mm", 30, "--far-mm", 20), "30 mm and 20 mm"),
        (("--gates-us", "1,2,3"), "four times"),
        (("--gates-us", "a,b,c,d"), "four times"),
        (("--gates-us", "4,3,2,1"), "four rising times"),
        (("--gates-us", "100,110,120,130"), "0 to 60 µs"),
        (("--method", "best"), "spectrum or peak"),
        (("--channel", "CH9"), "no channel"),
        (("--start-us", "nan"), "--start-us"),
        (("--plot", "figure.txt"), ".png, .svg or .pdf"),
    ],
    ids=str,
)
def test_bad_options(cli, save, options, words):
    done = cli("echo", save("good.csv", SCENE), *options)
    assert (done.status, done.out) == (2, "")
    assert words in done.err


def test_a_plot_does_not_overwrite_a_trace(cli, save):
    path = save("trace.svg", SCENE)
    before = path.read_bytes()
    assert "would overwrite" in cli("echo", path, "--plot", path).err
    assert path.read_bytes() == before
