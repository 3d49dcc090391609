import itertools
import struct
from unittest import mock

import numpy as np
import pytest

from liquidbench.drivers.diagnosis import examine
from liquidbench.drivers.errors import BadReplyError, SensorError, SettingError, WrongInstrumentError
from liquidbench.simulators import registry
from liquidbench.simulators.sound.acoustics import burst_drive
from tests.support.fault_matrix import trial
from tests.support.scpi import alter_replies, record_commands, recorded, say, unit_of

SCOPES = ["infiniivision", "ds1000z", "tektronix", "series_mso", "siglent", "siglent_xe"]
SERIES_MSO = {"tektronix": "tektronix:SeriesMsoEmulator"}
MEDDLING = {
    "infiniivision": (":CHAN1:PROB 10", ":TIM:SCAL 1e-3", ":WAV:SOUR CHAN3"),
    "ds1000z": (":CHAN1:PROB 10", ":TIM:SCAL 1e-3", ":WAV:SOUR CHAN3"),
    "tektronix": (
        ":CH1:PRO:GAIN 0.1",
        ":HOR:SCA 1e-3",
        ":DAT:SOU CH2",
        ":HEAD 1",
        ":DAT:ENC RPB",
        ":HOR:RECO 1e5",
    ),
    "series_mso": (":CH1:PROBEF:EXTA 0.1", ":DAT:STAR 50"),
    "siglent": (":CHAN1:PROB VAL,10", ":TIM:SCAL 2e-5", ":WAV:SOUR C2", ":TIM:DEL 1e-6", ":WAV:WIDT WORD"),
    "siglent_xe": ("C1:ATTN 10", "TDIV 2e-5", "C1:VDIV 0.2", "TRDL 1e-6", "CHDR SHORT", "C1:OFST 0.1"),
}


def scope(driver, volts=None, **settings):
    """`volts(times)` replaces the cell's signal."""
    with mock.patch.dict(registry._BUILT_IN, SERIES_MSO if driver == "series_mso" else {}):
        unit = unit_of(driver.replace("series_mso", "tektronix"), **settings)
    unit.world.set_drive(burst_drive(8e6, 10, 10.0))
    if volts:
        unit.world.shot = lambda start_s, step_s, count: volts(start_s + step_s * np.arange(count))
    return unit


def sine(times_s):
    return 0.3 * np.sin(2 * np.pi * 1e6 * times_s + 1)


def misfit_V(shot):
    return (shot.volts - sine(shot.start_s + shot.sample_interval_s * np.arange(shot.volts.size))).std()


def test_the_captured_rigol_scaling_and_a_block_with_line_feeds_in_it():
    codes = bytes([49, 201, 10, 10] * 3) + b"\x31" * 6000
    states = itertools.cycle([b"", b"WAIT", b"TD", b"STOP"])
    window = {}

    def data():
        sent = [
            message.split() for message in link.written if message.startswith((b":WAV:STAR", b":WAV:STOP"))
        ]
        window.update({header: int(value) for header, value in sent})
        part = codes[window[b":WAV:STAR"] - 1 : window[b":WAV:STOP"]]
        return b"#9%09d" % len(part) + part

    answers = {
        "*IDN?": b"RIGOL TECHNOLOGIES,DS1074Z,DS1ZA171004155,00.04.02.SP4",
        ":ACQ:SRAT?": b"1.000000e+09",
        ":TRIG:STAT?": lambda: next(states),
        ":WAV:PRE?": b"0,2,1200,1,2.000000e-05,-1.456000e-02,0,2.000000e-02,-76,127",
        ":WAV:DATA?": data,
    }
    rigol, link = recorded("ds1000z", answers)
    rigol.set_window(-1.456e-2, 0.02, 2e-5)
    shot = rigol.acquire()
    assert shot.volts[:4] == pytest.approx([-0.04, 3.0, -0.82, -0.82])
    assert (shot.start_s, shot.sample_interval_s) == (-1.456e-2, 2e-5)
    assert not any(b";" in message for message in link.written)


def test_a_keysight_preamble_with_three_digit_exponents():
    answers = {
        "*IDN?": b"KEYSIGHT TECHNOLOGIES,DSO-X 3024T,MY57452230,07.30.2019051434",
        ":OPER:COND?": b"+4128",
        ":AER?": b"+1",
        ":TER?": b"+1",
        ":WAV:PRE?": b"+0,+0,+10,+1,+8.00000000E-005,-4.00000000E-004,+0,"
        b"+4.02010000E-004,-1.00000000E-004,+128",
        ":WAV:DATA?": b"#800000010" + bytes([128, 10, 1, 255, 128, 128, 128, 128, 128, 128]),
    }
    keysight, _ = recorded("infiniivision", answers)
    keysight.set_window(-4e-4, 6e-4, 8e-5)
    shot = keysight.acquire()
    assert shot.volts[:2] == pytest.approx([-1e-4, -118 * 4.0201e-4 - 1e-4])
    assert tuple(shot.volts[2:4]) == shot.limits_V


@pytest.mark.parametrize("driver", SCOPES)
@pytest.mark.parametrize(
    "window", [(0, 100e-6, 4e-9), (23.456e-6, 17.3e-6, 2e-9), (-2e-6, 3e-6, 1e-8), (1e-3, 1.1e-3, 4e-9)]
)
def test_volts_and_times_are_those_at_the_input(driver, window):
    unit = scope(driver, sine, channel=3, probe_attenuation=10, trigger_channel=4)
    if driver.startswith("siglent") and window[0] == 1e-3:
        window = (1e-4, 0.9e-4, 4e-9)  # Its record is centred on the trigger, and would be slow to simulate.
    start_s, span_s, interval_s = window
    unit.driver.set_window(*window)
    assert 0.4 <= unit.driver.set_range(0.4) <= 0.4 * 2.5
    shot = unit.driver.acquire()
    assert shot.sample_interval_s <= interval_s
    assert start_s - 1.001 * interval_s < shot.start_s <= start_s + 1e-15
    assert shot.start_s + (shot.volts.size - 1) * shot.sample_interval_s >= start_s + span_s - 1e-15
    assert 1e-3 < misfit_V(shot) < 4e-3
    assert np.unique(shot.volts).size < 256


@pytest.mark.parametrize("driver", SCOPES)
def test_the_burst_clips_at_the_limits_and_the_range_stops_at_the_scopes_own(driver):
    unit = scope(driver)
    unit.driver.set_window(0, 5e-6, 4e-9)
    unit.driver.set_range(0.2)
    shot = unit.driver.acquire()
    assert (shot.volts.min(), shot.volts.max()) == shot.limits_V
    assert (unit.driver.set_range(1e-9), unit.driver.set_range(1e9)) in ((0.004, 20), (0.004, 40))


@pytest.mark.parametrize("driver", SCOPES)
def test_each_shot_is_triggered_after_the_call(driver):
    level = [0.0]
    unit = scope(driver, lambda times_s: np.full(times_s.size, level[0]))
    unit.driver.set_window(0, 2e-6, 4e-9)
    for level[0] in (1.0, -2.0, 3.0):
        assert unit.driver.acquire().volts.mean() == pytest.approx(level[0], abs=0.02)


@pytest.mark.parametrize(
    ("driver", "meddling"),
    [(driver, each) for driver in SCOPES for each in ("power cycle", "*RST", *MEDDLING[driver])],
)
def test_settings_lost_between_two_shots_are_restored(driver, meddling):
    unit = scope(driver, sine)
    unit.driver.set_window(20e-6, 10e-6, 4e-9)
    unit.driver.set_range(0.4)
    first = unit.driver.acquire()
    unit.emulator.power_on() if meddling == "power cycle" else say(unit, meddling)
    shot = unit.driver.acquire()
    assert (shot.sample_interval_s <= 4e-9, shot.limits_V) == (True, first.limits_V)
    assert misfit_V(shot) < 4e-3


@pytest.mark.parametrize("driver", SCOPES)
def test_without_a_trigger_it_times_out_and_never_forces_one(driver):
    unit = scope(driver, trigger_timeout_s=1)
    unit.driver.acquire()
    unit.world.set_drive(None)
    heard, start_s = record_commands(unit), unit.clock.now()
    with pytest.raises(SensorError, match="no trigger came within 1 s"):
        unit.driver.acquire()
    assert unit.clock.now() - start_s < 2.5
    assert not any(
        "FORC" in command or "DATA" in command or "CURV" in command or "WF?" in command for command in heard
    )
    assert "no trigger" in unit.driver.status()


@pytest.mark.parametrize("driver", SCOPES)
def test_an_impossible_sample_rate_is_refused_and_the_old_window_kept(driver):
    unit = scope(driver, sine)
    unit.driver.set_window(0, 4e-6, 4e-9)
    with pytest.raises(SettingError, match="it samples every"):
        unit.driver.set_window(0, 10e-6, 1e-10)
    shot = unit.driver.acquire()
    assert shot.volts.size * shot.sample_interval_s == pytest.approx(4e-6, rel=0.01)


def test_a_keysight_that_is_slower_than_its_family_gives_no_coarse_shot():
    unit = scope("infiniivision", sine)
    unit.driver.set_window(0, 1e-6, 0.3e-9)
    with pytest.raises(SettingError, match=r"every 0\.5 ns at best"):
        unit.driver.acquire()


@pytest.mark.parametrize(
    ("driver", "change"),
    [
        ("infiniivision", lambda block: block[:500] + b"\0" + block[501:]),
        ("infiniivision", lambda block: b"#800000003abc\n"),
        ("infiniivision", lambda block: block[:-1] + b"more\n"),
        ("ds1000z", lambda block: b"#9000000000\n"),
        ("ds1000z", lambda block: b"command error"),
        ("ds1000z", lambda block: b"#9999999999"),
        ("tektronix", lambda block: b"#13abc\n"),
        ("siglent", lambda block: block.replace(b"WAVEDESC", b"WAVEDISC")),
        ("siglent", lambda block: block if b"WAVEDESC" in block else b"#10\n\n"),
    ],
)
def test_a_faulty_block_is_refused(driver, change):
    unit = scope(driver, sine)
    unit.driver.set_window(0, 4e-6, 4e-9)
    alter_replies(unit, lambda reply: change(reply) if reply.startswith(b"#") else reply)
    with pytest.raises(BadReplyError):
        unit.driver.acquire()


def test_a_keysight_is_stopped_before_it_is_told_the_number_of_points():
    unit = scope("infiniivision", sine)
    unit.emulator.queue = pytest.fail
    assert examine(unit.driver).ok
    say(unit, ":RUN")
    unit.driver.open()
    say(unit, ":RUN")
    unit.driver.set_window(0, 4e-6, 4e-9)
    assert misfit_V(unit.driver.acquire()) < 0.03


@pytest.mark.parametrize(("unanswered", "slow_s"), [(1, 0), (3, 0), (0, 0.4), (0, 0.7)])
def test_a_rigol_that_is_silent_or_slow_after_run_is_asked_again_on_the_same_link(unanswered, slow_s):
    unit = scope("ds1000z", sine)
    unit.emulator.unanswered_after_run = unanswered
    unit.driver.set_window(0, 4e-6, 4e-9)
    start = unit.emulator.start
    unit.emulator.start = lambda running: (start(running), unit.emulator.occupy(slow_s))
    heard = record_commands(unit)
    assert all(misfit_V(unit.driver.acquire()) < 0.03 for _ in range(3))
    assert "*RST" not in heard


@pytest.mark.parametrize("driver", ["ds1000z", "siglent", "siglent_xe"])
def test_doctor_names_the_pause_that_slow_firmware_needs(driver):
    hasty, patient = scope(driver), scope(driver, pause_s=0.4)
    for unit in (hasty, patient):
        unit.emulator.needs_pause_s = 0.35
    assert "`pause_s = 0.4`" in " ".join(examine(hasty.driver).advice)
    assert examine(patient.driver).ok


@pytest.mark.parametrize("driver", ["siglent", "siglent_xe"])
def test_a_siglent_gets_its_pause_and_one_connection(driver):
    unit = scope(driver, sine)
    unit.emulator.needs_pause_s = 0.05
    heard = record_commands(unit)
    unit.driver.set_window(0, 4e-6, 4e-9)
    assert all(misfit_V(unit.driver.acquire()) < 0.03 for _ in range(2))
    assert heard.count("*RST") == 1


@pytest.mark.parametrize(("device", "driver"), [("siglent", "siglent_xe"), ("siglent_xe", "siglent")])
def test_the_other_siglent_driver_is_named(device, driver):
    other, _ = recorded(driver, {"*IDN?": unit_of(device).emulator.identity.encode()})
    with pytest.raises(WrongInstrumentError, match=f'Set `driver = "{device}"`'):
        other.open()


def test_the_guides_example_of_a_siglent_with_8_bits_read_in_pieces():
    unit = scope("siglent")
    unit.emulator.on(":WAVeform:MAXPoint?", lambda: "400")
    unit.emulator.codes = lambda channel, first, step, count, finer: np.full(count, -11)
    descriptor = bytearray(b"WAVEDESC".ljust(346, b"\0"))
    struct.pack_into("<fff4xh2xf", descriptor, 156, 10, 14.5, 30, 8, 1e-9)
    struct.pack_into("<f", descriptor, 328, 1)
    unit.emulator.on(":WAVeform:PREamble?", lambda: b"#9000000346" + bytes(descriptor))
    unit.driver.set_window(0, 1e-6, 1e-9)
    assert unit.driver.acquire().volts == pytest.approx(np.full(1002, -18.167), abs=1e-3)


def test_old_siglent_firmware_writes_units_although_its_headers_are_off():
    unit = scope("siglent_xe", sine)
    alter_replies(
        unit, lambda reply: {b"5.00E+08\n": b"500MSa/s\n", b"0.00E+00\n": b"0.00ns\n"}.get(reply, reply)
    )
    unit.driver.set_window(0, 4e-6, 4e-9)
    shot = unit.driver.acquire()
    assert (shot.sample_interval_s, misfit_V(shot) < 0.03) == (2e-9, True)


def test_shots_of_a_series_mso_start_at_different_times_and_have_one_length():
    unit = scope("series_mso", sine)
    unit.driver.set_window(1.0003e-6, 7.777e-6, 4e-9)
    unit.driver.set_range(0.4)
    shots = [unit.driver.acquire() for _ in range(12)]
    assert (len({shot.start_s for shot in shots}), len({shot.volts.size for shot in shots})) == (12, 1)
    assert max(map(misfit_V, shots)) < 3e-3


@pytest.mark.parametrize("kind", ["frozen_sensor", "power_cycle", "late_reply"])
def test_a_series_mso_through_faults(kind):
    with mock.patch.dict(registry._BUILT_IN, SERIES_MSO):
        assert trial("tektronix", kind, 7).hits
