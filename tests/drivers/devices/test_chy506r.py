import pytest

from liquidbench.config import ConfigError
from liquidbench.drivers.devices.chy506r import parse_frame
from liquidbench.drivers.errors import BadReplyError, SensorError
from tests.support.single_driver import scripted, wired

PROBES = {"sample": {"channel": 1}, "nitrogen": {"channel": 2}}
GOOD = b"+005F6DK+005F9FK000012________\r\n"
OLD = b"+001388K+001388K000003________\r\n"


def meter(frames):
    """Sends one frame to be recognised by, and then these."""
    return scripted("chy506r", lambda request: [GOOD, *frames] if request == b"A\n" else [], probes=PROBES)


@pytest.mark.parametrize(
    ("line", "celsius"),
    [
        (b"+005F6DK+005F9FK000012________\r", (24.429, 24.479)),
        (b"-001482K+004E20K010203_______B\r", (-5.25, 20.0)),
        (b"+005F6DK+005F9F_000012________\r", (24.429, 24.479)),
        (b"+005F6DK+005F9FK09\x1d912--------\r", (24.429, 24.479)),
        (b"-   OL K+005F9FK000012???????x\r", (None, 24.479)),
        (b"+0_5F6DK+-05F9FK000012________\r", (None, None)),
    ],
)
def test_known_frames(line, celsius):
    assert parse_frame(line).celsius == celsius


def test_it_only_starts_and_stops_the_stream():
    driver, link = meter([GOOD] * 8)
    assert driver.temperature_K("sample") == pytest.approx(297.579)
    assert driver.temperature_K("nitrogen") == pytest.approx(297.629)
    driver.close()
    assert link.written == [b"\x41\x0a", b"\x42\x0a"]


@pytest.mark.parametrize("place", range(4))
@pytest.mark.parametrize(
    "corrupt", [b"+015F6DK", b"+005D6DK", b"+005F2DK", b"-005F6DK", b"+005F6DJ", b"+00%F6DK"]
)
def test_a_corrupt_line_of_the_right_length_is_ignored(corrupt, place):
    frames = [GOOD] * 8
    frames[place] = corrupt + GOOD[8:]
    assert meter(frames)[0].temperature_K("sample") == pytest.approx(297.579)


def test_a_backlog_that_arrives_during_the_call_is_not_taken():
    assert meter([OLD * 5, OLD * 9, *[GOOD] * 3])[0].temperature_K("sample") == pytest.approx(297.579)


def test_frames_that_never_agree_give_no_value():
    with pytest.raises(BadReplyError, match="agreed"):
        meter([GOOD, OLD] * 100)[0].temperature_K("sample")


def test_a_reading_is_fresh_after_a_long_pause():
    unit = wired("chy506r", probes={"sample": {"channel": 2, "offset_K": 0.7}})
    for kelvin in (300.0, 265.0, 310.0):
        unit.world.override("sample", kelvin)
        assert unit.driver.temperature_K("sample") == pytest.approx(kelvin, abs=0.08)
        unit.clock.sleep(600)


@pytest.mark.parametrize(("status", "mode"), [("_H______", "HOLD"), ("_R______", "REL"), ("M_______", "MAX")])
def test_a_display_that_is_not_live_is_refused(status, mode):
    unit = wired("chy506r", probes=PROBES)
    unit.emulator.status = status
    with pytest.raises(SensorError, match=mode):
        unit.driver.temperature_K("sample")


def test_a_wrong_type_or_an_open_thermocouple_affects_its_channel_only():
    unit = wired("chy506r", probes=PROBES)
    unit.emulator.types[1] = "J"
    with pytest.raises(SensorError, match="type J, not K"):
        unit.driver.temperature_K("nitrogen")
    unit.fault("open_sensor", probe="nitrogen")
    assert unit.driver.temperature_K("sample") == pytest.approx(295, abs=0.1)


def test_the_status_reports_a_low_battery():
    unit = wired("chy506r", probes=PROBES)
    unit.emulator.status = "_______B"
    assert unit.driver.status().endswith("battery low")


def test_two_probes_cannot_share_a_channel():
    with pytest.raises(ConfigError, match="same channel"):
        wired("chy506r", probes={"sample": {"channel": 1}, "nitrogen": {"channel": 1}})


def test_max_minus_min_is_told_from_a_position_that_is_not_in_use():
    unit = wired("chy506r", probes={"sample": {"channel": 1}})
    unit.emulator.status = "--------"
    assert unit.driver.temperature_K("sample") == pytest.approx(295, abs=0.5)
    unit.emulator.status = "-_______"
    with pytest.raises(SensorError, match="MAX-MIN"):
        unit.driver.temperature_K("sample")


def test_a_low_battery_is_passed_on_once(caplog):
    unit = wired("chy506r", probes={"sample": {"channel": 1}})
    unit.emulator.status = "_______B"
    for _ in range(2):
        unit.driver.temperature_K("sample")
    assert caplog.text.count("battery") == 1
