"""Recordings from other instruments: made-up ones, and other people's with independently computed answers."""

from functools import cache

import numpy as np
import pytest

from liquidbench.analysis import files

PLATE_DELAYS_US = {"steel_10mm.csv": 3.371, "steel_15mm.csv": 5.058}
TONE_BURSTS = {4.1: 1.0, 4.9: -0.7, 6.5: -0.4, 7.9: 0.25}
"""Heights by arrival time in µs."""
# The header and a row, as each maker lays them out.
EXPORTS = {
    "keysight_a_scope_0.csv": ("x-axis,1\nsecond,Volt\n", "{t:+.5E},{v:+.4E}\n"),
    "rigol_DS1054Z-A.csv": ("X,CH1,Start,Increment,\nSequence,Volt,0.0,5.0e-08\n", "{i},{v:.2e},\n"),
    "rigol_DS1102E-D.csv": ("X,CH1,\nSecond,Volt,\n", "{t:.7e},{v:.5e},\n"),
    "rohde-schwarz_rtp_02.Wfm.csv": ("", "{v:.6f},0\n"),
    "tektronix_F0000CH1.CSV": ("Record Length,2.0e+03,,-0.000000050000,0.00000,\n", ",,,{t:.12f},{v:.5f},\n"),
}


def pulse(times_us, arrival_us, carrier_MHz, sd_us):
    late_us = times_us - arrival_us
    return np.exp(-0.5 * (late_us / sd_us) ** 2) * np.sin(2 * np.pi * carrier_MHz * late_us)


def write_trace(path, times_us, volts):
    np.savetxt(
        path, np.column_stack([1e-6 * times_us, volts]), "%.9e", ",", header="time_s,volts", comments=""
    )


@pytest.fixture(scope="module")
def made_up(tmp_path_factory):
    """A folder with files of the same names, kinds and answers as the published ones, made from formulas."""
    folder, rng = tmp_path_factory.mktemp("recordings"), np.random.default_rng(0)
    for name in ("traces", "scope-exports"):
        (folder / name).mkdir()
    # A plate in water, at 5 MHz and 10 bits: a clipped front echo, then those of the back wall.
    times_us = np.arange(3600) / 60
    for name, delay_us in PLATE_DELAYS_US.items():
        volts = 2.5 * pulse(times_us, 41.2 - delay_us, 5, 0.2) + rng.normal(0, 0.003, times_us.size)
        volts += sum(0.6**k * 0.5 * pulse(times_us, 41.2 + k * delay_us, 5 - 0.1 * k, 0.2) for k in range(3))
        write_trace(folder / "traces" / name, times_us, np.clip(np.rint(512 * volts), -512, 511) / 512)
    times_us = np.arange(5000) / 500
    volts = sum(height * pulse(times_us, arrival_us, 30, 0.05) for arrival_us, height in TONE_BURSTS.items())
    write_trace(
        folder / "traces" / "tone_burst_30MHz.csv", times_us, volts + rng.normal(0.2, 0.005, volts.size)
    )
    # A probe's square wave.
    volts = np.where(np.arange(2000) % 500 < 250, 3.0, 0.0) + 0.04 * rng.integers(-1, 2, 2000)
    for name, (header, row) in EXPORTS.items():
        rows = "".join(row.format(i=i, t=5e-8 * i, v=v) for i, v in enumerate(volts))
        (folder / "scope-exports" / name).write_text(header + rows)
    return folder


@pytest.fixture(params=["made up", "published"])
def recordings(request, monkeypatch):
    # One test times a file of 100,000 lines five times.
    monkeypatch.setattr(files, "read_capture", cache(files.read_capture))
    if request.param == "made up":
        return request.getfixturevalue("made_up")
    return request.getfixturevalue("shared_data") / "outside"


@pytest.mark.parametrize("method", ["spectrum", "peak"])
@pytest.mark.parametrize(
    ("name", "gates_us", "tolerance_us"),
    [("steel_10mm.csv", "40,42.5,43.4,45.9", 0.01), ("steel_15mm.csv", "39.8,42.5,44.8,47.5", 0.015)],
)
def test_steel_plates(cli, recordings, name, gates_us, tolerance_us, method):
    done = cli("echo", recordings / "traces" / name, "--gates-us", gates_us, "--method", method, "--json")
    (record,) = done.records
    assert done.status == 0
    assert record["delay_s"] * 1e6 == pytest.approx(PLATE_DELAYS_US[name], abs=tolerance_us)
    assert 0 < record["u_delay_s"] * 1e6 < tolerance_us


@pytest.mark.parametrize("name", PLATE_DELAYS_US)
def test_the_clipped_front_echo_of_a_steel_plate_is_refused(cli, recordings, name):
    assert cli("echo", recordings / "traces" / name, "--json").records[0]["code"] == "clipped"


def test_the_delays_between_four_tone_bursts_add_up(cli, recordings):
    path = recordings / "traces" / "tone_burst_30MHz.csv"

    def timed(*options):
        return cli("echo", path, *options, "--json").records[0]

    assert timed()["code"] == "polarity"
    first = timed("--inverted")
    second = timed("--gates-us", "4.6,5.2,6.2,6.9")
    third = timed("--gates-us", "6.2,6.9,7.6,8.2", "--inverted")
    delays_us = [record["delay_s"] * 1e6 for record in (first, second, third)]
    assert delays_us == pytest.approx([4.9 - 4.1, 6.5 - 4.9, 7.9 - 6.5], abs=0.05)
    # To a tenth of a cycle.
    assert timed("--gates-us", "3.8,4.4,7.6,8.2")["delay_s"] * 1e6 == pytest.approx(
        sum(delays_us), abs=0.0033
    )


@pytest.mark.parametrize("name", EXPORTS)
def test_exports_without_echoes_are_read_and_refused(cli, recordings, name):
    options = ("--sample-interval-s", "1e-8") if name.startswith("rohde") else ()
    done = cli(
        "echo", recordings / "scope-exports" / name, "--near-mm", 20, "--far-mm", 30, *options, "--json"
    )
    assert (done.status, done.records[0]["ok"]) == (1, False)
