"""Other people's traces, with the answers of a plain independent calculation."""

import pytest


@pytest.fixture
def outside(shared_data):
    return shared_data / "outside"


@pytest.mark.parametrize("method", ["spectrum", "peak"])
@pytest.mark.parametrize(
    ("name", "gates_us", "delay_us", "tolerance_us"),
    [
        ("steel_10mm.csv", "40,42.5,43.4,45.9", 3.371, 0.01),
        ("steel_15mm.csv", "39.8,42.5,44.8,47.5", 5.058, 0.015),
    ],
)
def test_steel_plates(cli, outside, name, gates_us, delay_us, tolerance_us, method):
    done = cli("echo", outside / "traces" / name, "--gates-us", gates_us, "--method", method, "--json")
    (record,) = done.records
    assert done.status == 0
    assert record["delay_s"] * 1e6 == pytest.approx(delay_us, abs=tolerance_us)
    assert 0 < record["u_delay_s"] * 1e6 < tolerance_us


@pytest.mark.parametrize("name", ["steel_10mm.csv", "steel_15mm.csv"])
def test_the_clipped_front_echo_of_a_steel_plate_is_refused(cli, outside, name):
    assert cli("echo", outside / "traces" / name, "--json").records[0]["code"] == "clipped"


def test_the_delays_between_four_tone_bursts_add_up(cli, outside):
    path = outside / "traces" / "tone_burst_30MHz.csv"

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


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("keysight_a_scope_0.csv", ()),
        ("rigol_DS1054Z-A.csv", ()),
        ("rigol_DS1102E-D.csv", ()),
        ("rohde-schwarz_rtp_02.Wfm.csv", ("--sample-interval-s", "1e-8")),
        ("tektronix_F0000CH1.CSV", ()),
    ],
)
def test_exports_without_echoes_are_read_and_refused(cli, outside, name, options):
    done = cli("echo", outside / "scope-exports" / name, "--near-mm", 20, "--far-mm", 30, *options, "--json")
    assert (done.status, done.records[0]["ok"]) == (1, False)
