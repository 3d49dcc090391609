import pytest

from liquidbench.config import ConfigError
from liquidbench.drivers.errors import DeviceError, SettingError, WrongInstrumentError
from tests.support.single_driver import scripted, wired

BANDS = {
    "gratings": [{"number": 1, "from_nm": 300}, {"number": 2, "from_nm": 700}],
    "filters": [{"number": 1}, {"number": 3, "from_nm": 600}],
}


def real_unit(**changes):
    """Answers as the units in the captures did, echo included."""
    answers = {
        b"INFO?": b"Oriel Instruments,Model Cornerstone 130,SN1007,V04.30\r\n",
        b"UNITS?": b"nm\r\n",
        b"STB?": b"0\r\n",
        b"WAVE?": b"\n500.010\r\n",
        b"GRAT?": b"2,600,1000\r\n",
        b"SHUTTER?": b"O\r\n",
    } | {f"{word}?".encode(): answer for word, answer in changes.items()}
    return lambda request: [request + answers.get(request.strip(), b"")]


def test_the_read_back_of_a_real_unit_is_returned():
    driver, link = scripted("cornerstone", real_unit())
    assert driver.set_wavelength(500) == 500.010
    assert driver.identity == "Oriel Instruments,Model Cornerstone 130,SN1007,V04.30"
    assert b"GOWAVE 500.000\r\n" in link.written
    assert driver.status() == "500.01 nm, grating 2, shutter open"


def test_a_move_that_ends_elsewhere_is_an_error():
    driver, _ = scripted("cornerstone", real_unit())
    with pytest.raises(DeviceError, match=r"stopped at 500\.010 nm"):
        driver.set_wavelength(600)


def test_another_device_is_named_and_gets_no_setting():
    driver, link = scripted("cornerstone", real_unit(INFO=b"ACME pump 7\r\n"))
    with pytest.raises(WrongInstrumentError, match="ACME pump 7"):
        driver.open()
    assert set(link.written) == {b"INFO?\r\n"}


def test_the_emulator_gives_the_known_bytes():
    unit = wired("cornerstone")
    assert unit.exchange(b"GOWAVE 500\n") == b"GOWAVE 500\n"
    assert unit.exchange(b"WAVE?\n") == b"WAVE?\n499.995\r\n"  # the nearest motor step
    assert unit.exchange(b"FILTER?\n\n") == b"FILTER?\n\n1\r\n"
    assert unit.exchange(b"GOWAVE 99999\r\n") == b"GOWAVE 99999\r\n"
    assert unit.exchange(b"STB?\r\n") == b"STB?\r\n20\r\n"
    assert unit.exchange(b"ERROR?\r\n") == b"ERROR?\r\n3\r\n"
    assert unit.exchange(b"NONSENSE?\n") + unit.exchange(b"error?\n") == b"NONSENSE?\nerror?\n1\r\n"
    unit.exchange(b"HANDSHAKE 1\n")
    assert unit.exchange(b"GOWAVE 500\n") == b"GOWAVE 500\n00\r\n"


@pytest.mark.parametrize("options", [{}, {"generation": "B"}, {"generation": "B", "echo": False}])
def test_grating_and_filter_follow_the_wavelength(options):
    unit = wired("cornerstone", output_port=2, **BANDS, **options)
    unit.driver.set_shutter(True)
    for wavelength_nm, grating, order_filter in [(1071, 2, 3), (650, 1, 3), (394, 1, 1)]:
        reached_nm = unit.driver.set_wavelength(wavelength_nm)
        assert (unit.emulator.grating, unit.emulator.filter, unit.emulator.output_port) == (
            grating,
            order_filter,
            2,
        )
        assert reached_nm == pytest.approx(wavelength_nm, abs=0.02)
        assert unit.world.light()[0] == pytest.approx(reached_nm, abs=1e-3)


def test_the_shutter_is_closed_while_the_grating_turns():
    unit = wired("cornerstone", **BANDS)
    unit.emulator.shutter_open = True  # as the user left it
    seen = []
    unit.world.set_light = lambda _: seen.append((unit.emulator.wavelength_nm, unit.emulator.shutter_open))
    unit.driver.open()
    seen.clear()
    unit.driver.set_wavelength(900)
    assert (0.0, True) not in seen
    assert seen[-1] == (pytest.approx(900, abs=0.02), True)


def test_the_calibration_is_applied_both_ways():
    unit = wired("cornerstone", wavelength_correction_nm=[1.5, 2e-3])
    reached_nm = unit.driver.set_wavelength(600)
    assert unit.emulator.wavelength_nm == pytest.approx((600 - 1.5) / 1.002, abs=0.01)
    assert reached_nm == pytest.approx(1.5 + 1.002 * unit.emulator.wavelength_nm, abs=1e-3)


def test_settings_left_by_an_earlier_program_are_corrected():
    unit = wired("cornerstone")
    unit.exchange(b"HANDSHAKE 1\nUNITS UM\nNONSENSE\nGRAT 2\n")
    assert unit.driver.set_wavelength(589.3) == pytest.approx(unit.emulator.wavelength_nm, abs=1e-3)
    assert unit.emulator.wavelength_nm == pytest.approx(589.3, abs=0.02)


def test_either_call_restores_the_state_after_a_power_cut():
    unit = wired("cornerstone", **BANDS)
    unit.driver.set_wavelength(900)
    unit.driver.set_shutter(True)
    for call in (lambda: unit.driver.set_shutter(True), lambda: unit.driver.set_wavelength(900)):
        unit.fault("power_cycle")
        unit.clock.sleep(10)
        call()
        assert unit.world.light()[0] == pytest.approx(900, abs=0.02)


def test_a_refused_wavelength_leaves_the_last_good_one():
    unit = wired("cornerstone", gratings=BANDS["gratings"][:1])
    unit.driver.set_wavelength(500)
    with pytest.raises(SettingError, match="travel"):
        unit.driver.set_wavelength(5000)
    with pytest.raises(SettingError, match="no grating is listed for 250"):
        unit.driver.set_wavelength(250)
    unit.driver.set_shutter(True)
    assert unit.world.light()[0] == pytest.approx(500, abs=0.02)


def test_a_missing_filter_wheel_is_named():
    unit = wired("cornerstone", filters=BANDS["filters"])
    unit.emulator.has_filter_wheel = False
    with pytest.raises(SettingError, match="accessory is missing"):
        unit.driver.set_wavelength(700)


def test_bands_out_of_order_are_refused():
    with pytest.raises(ConfigError, match="ascending"):
        wired("cornerstone", gratings=BANDS["gratings"][::-1])


def test_a_b_unit_is_known_by_its_identity():
    unit = wired("cornerstone", gratings=[{"number": 2}])
    unit.emulator.is_b = True
    assert unit.driver.set_wavelength(900) == pytest.approx(900, abs=0.02)
    assert unit.emulator.grating == 2


@pytest.mark.parametrize("keys", [{"output_port": 2}, {"gratings": [{"number": 3}]}])
def test_what_a_130_lacks_is_named(keys):
    unit = wired("cornerstone", **keys)
    unit.emulator.model = 130
    with pytest.raises(SettingError, match=f"`{next(iter(keys))}`"):
        unit.driver.set_wavelength(500)
