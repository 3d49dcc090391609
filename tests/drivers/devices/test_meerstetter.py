import pytest

from liquidbench.drivers.clock import VirtualClock
from liquidbench.drivers.devices._mecom import MeCom, RefusedError
from liquidbench.drivers.errors import BadReplyError, DeviceError, SettingError, WrongInstrumentError
from liquidbench.drivers.transport.channel import Channel
from tests.support.single_driver import ScriptedLink, wired

KNOWN = [
    ("#0015AA?IF62AE", "!0015AA8065-TEC SW G01     7199", ("exchange", b"?IF"), b"8065-TEC SW G01     "),
    ("#0015AB?VR0064018000", "!0015AB000004411DBD", ("read_int", 100), 1089),
    ("#0015AC?VR0066018125", "!0015AC000000706F2C", ("read_int", 102), 112),
    ("#0015B0VS0BB80141AE0000C482", "!0015B0C482", ("write", 3000, 21.75), None),
    ("#0015AEVS07DA01000000028F97", "!0015AE8F97", ("write", 2010, 2), None),
    ("#00BDE2RS9780", "!00BDE29780", ("command", b"RS"), None),
    ("#010001ES4839", "!0100014839", ("command", b"ES"), None),
    ("#010002VS006C01000000010577", "!0100020577", ("write", 108, 1), None),
    ("#010003VS080C0141200000399C", "!010003399C", ("write", 2060, 10.0), None),
    ("#010004VS0BB801C0A000000C17", "!0100040C17", ("write", 3000, -5.0), None),
    ("#010005VS07DA01000000008F19", "!0100058F19", ("write", 2010, 0), None),
]
CAPTURED = [
    ("#0015AB?VR03E801C21A", "!0015AB41CD2F28D5C2", ("read_float", 1000), pytest.approx(25.648026)),
    ("#0115AF?VR0068012335", "!0115AF00000002E456", ("read_int", 104), 2),
    ("#0115B5?VR03E80102FA", "!0115B5419FFF60794B", ("read_float", 1000), pytest.approx(19.999695)),
    ("#0115B6?VR03E9018405", "!0115B641C1DBC02BC7", ("read_float", 1001), pytest.approx(24.2323)),
]


def mecom_before(request, *pieces):
    clock = VirtualClock()
    link = ScriptedLink(clock, lambda _: [piece.encode() for piece in pieces])
    mecom = MeCom(Channel("tec", link, clock), int(request[1:3], 16))
    mecom.sequence = int(request[3:7], 16) - 1
    return mecom, link


def regulating(**settings):
    unit = wired("meerstetter", **settings)
    assert unit.driver.arm_watchdog(60)
    unit.driver.regulate(283.15)
    return unit


@pytest.mark.parametrize(("sent", "reply", "call", "result"), KNOWN + CAPTURED)
def test_known_exchanges_with_the_reply_in_pieces(sent, reply, call, result):
    mecom, link = mecom_before(sent, reply[:5], reply[5:] + "\r")
    assert getattr(mecom, call[0])(*call[1:]) == result
    assert link.written == [sent.encode() + b"\r"]


@pytest.mark.parametrize(
    ("sent", "reply"), [row[:2] for row in KNOWN] + [("#0015AC?VR04D2017BFE", "!0015AC+0532DA")]
)
def test_the_emulator_gives_the_known_bytes(sent, reply):
    assert wired("meerstetter").exchange(sent.encode() + b"\r") == reply.encode() + b"\r"


def test_the_emulator_ignores_a_bad_checksum_and_another_address():
    assert wired("meerstetter").exchange(b"#0015AA?IF62AF\r") == b""
    assert wired("meerstetter", address=2).exchange(b"#010001ES4839\r") == b""


def test_a_refusal_is_explained():
    with pytest.raises(RefusedError, match="no such parameter"):
        mecom_before("#0015AC", "!0015AC+0532DA\r")[0].read_int(1234)


def test_a_frame_of_another_sequence_is_skipped_and_a_retry_keeps_its_own():
    other, own = "!0115B641C1DBC02BC7\r", "!0115B5419FFF60794B\r"
    assert mecom_before("#0115B5", other, own)[0].read_float(1000) == pytest.approx(19.999695)
    mecom, link = mecom_before("#0115B5", other)
    with pytest.raises(BadReplyError):
        mecom.read_float(1000)
    assert link.written == [b"#0115B5?VR03E80102FA\r"] * 3


def test_a_night_of_targets_and_power_cuts_writes_nothing_to_flash():
    unit = regulating()
    for step in range(50):
        if step % 10 == 5:
            unit.fault("power_cycle")
        unit.clock.sleep(20)
        unit.driver.regulate(280 + step / 10)
    unit.driver.make_safe()
    unit.clock.sleep(5)
    unit.driver.status()
    assert unit.emulator.flash_writes == 0
    # The emulator does count flash writes when saving is left on.
    fresh = wired("meerstetter")
    fresh.exchange(b"#010004VS0BB801C0A000000C17\r")
    fresh.driver.open()
    assert fresh.emulator.flash_writes == 1


def test_a_killed_run_is_stopped_by_the_watchdog_and_the_next_one_recovers():
    unit = regulating()
    unit.clock.sleep(59)
    assert unit.world.outputs_on()
    unit.clock.sleep(2)
    assert not unit.world.outputs_on()
    successor = unit.new_driver()
    assert "183" in successor.status()
    assert successor.liquid_temperature_K() == pytest.approx(
        unit.world.liquid_temperature_K("thermostat"), abs=0.02
    )
    assert not unit.world.outputs_on()
    successor.regulate(290)
    assert unit.world.outputs_on()


@pytest.mark.parametrize(
    ("fault", "told"), [("unplug", None), ("power_cycle", "lost its settings"), (None, "183")]
)
def test_it_keeps_regulating_with_its_watchdog_armed(fault, told):
    unit = regulating()
    if fault:
        unit.fault(fault, duration_s=100 if fault == "unplug" else 1)
    unit.clock.sleep(101)
    assert not unit.world.outputs_on()
    if told:
        with pytest.raises(DeviceError, match=told):
            unit.driver.liquid_temperature_K()
    unit.driver.liquid_temperature_K()
    assert unit.world.outputs_on()
    assert [unit.emulator.parameters[number] for number in (3000, 2060, 108)] == [pytest.approx(10), 60, 1]


def test_an_output_saved_as_on_is_noticed_after_a_power_cut():
    unit = regulating()
    unit.emulator.flash |= {2010: 1, 3000: 55.0}
    unit.fault("power_cycle")
    unit.clock.sleep(5)
    with pytest.raises(DeviceError, match="lost its settings"):
        unit.driver.liquid_temperature_K()
    unit.driver.make_safe()
    unit.fault("power_cycle")
    unit.emulator.flash |= {2010: 1}
    unit.clock.sleep(5)
    unit.driver.liquid_temperature_K()
    assert not unit.world.outputs_on()


def test_a_normal_end_leaves_it_off_and_not_tripping():
    unit = regulating()
    unit.driver.make_safe()
    unit.driver.close()
    unit.clock.sleep(3600)
    assert unit.new_driver().status().endswith("output off")
    unit.driver.regulate(290)
    assert unit.emulator.parameters[2060] == 60


def test_an_error_that_needs_a_person_is_never_reset():
    unit = regulating(max_temperature_K=320)
    unit.world.state.liquid_K["thermostat"] = 330
    for _ in range(3):
        with pytest.raises(DeviceError, match="object above its limit"):
            unit.driver.liquid_temperature_K()
        unit.world.state.liquid_K["thermostat"] = 300
    assert not unit.world.outputs_on()
    unit.driver.make_safe()
    with pytest.raises(SettingError, match="not within"):
        unit.driver.regulate(321)


def test_firmware_6_gets_no_flash_setting_and_may_lack_the_watchdog():
    unit = wired("meerstetter", channel=2, address=7, ramp_K_per_s=0.02)
    unit.emulator.firmware = 600
    value = unit.emulator._value
    unit.emulator._value = lambda parameter: None if parameter in (108, 2060) else value(parameter)
    assert unit.driver.arm_watchdog(60) is False
    unit.driver.regulate(290)
    assert unit.world.outputs_on()
    assert unit.emulator.parameters[3003] == pytest.approx(0.02)
    unit.driver.make_safe()
    assert not unit.world.outputs_on()


def test_another_unit_after_reconnecting_is_refused():
    unit = regulating()
    unit.fault("unplug", duration_s=1)
    unit.emulator.serial_number = 113
    unit.clock.sleep(2)
    with pytest.raises(WrongInstrumentError, match="113"):
        unit.driver.regulate(300)
    assert unit.emulator.parameters[3000] == pytest.approx(10)


def after_a_power_cut(unit):
    """Whether the controller regulates, with no program to stop it."""
    unit.fault("power_cycle")
    unit.clock.sleep(5)
    unit.emulator.powered()
    return bool(unit.world.outputs_on())


@pytest.mark.parametrize("ending", ["killed", "clean", "only made safe"])
@pytest.mark.parametrize(
    ("firmware", "since"),
    [(500, {}), (500, {108: 1}), (500, {108: 1, 2010: 0}), (600, {}), (600, {2010: 0})],
)
def test_an_output_saved_as_on_during_tuning_does_not_come_back(firmware, since, ending):
    unit = wired("meerstetter")
    unit.emulator.firmware = firmware
    unit.emulator.flash |= {2010: 1, 3000: 45.0}
    assert after_a_power_cut(unit)
    unit.emulator.parameters |= since
    if ending != "only made safe":
        unit.driver.arm_watchdog(60)
        for target_K in (290, 291, 292):
            unit.driver.regulate(target_K)
            unit.driver.disconnect()
    if ending != "killed":
        unit.driver.make_safe()
    unit.driver.close()
    assert not after_a_power_cut(unit)
    assert unit.emulator.flash_writes == 1 and unit.emulator.flash[2060] == 0


def test_a_slow_ramp_is_written():
    unit = wired("meerstetter", ramp_K_per_s=2e-4)
    unit.emulator.parameters[3003] = 1e-3
    unit.driver.regulate(290)
    assert unit.emulator.parameters[3003] == pytest.approx(2e-4)


def test_a_live_target_of_another_program_does_not_override_ours():
    unit = wired("meerstetter")
    unit.emulator.parameters |= {50011: 1, 50012: 45.0}
    unit.driver.regulate(290)
    assert unit.world._targets["thermostat"][0] == pytest.approx(290)


def test_a_busy_controller_is_given_time():
    unit = regulating()
    unit.emulator.refuses_until_s = unit.clock.now() + 0.5
    unit.driver.regulate(291)
    assert unit.world._targets["thermostat"][0] == pytest.approx(291)
