"""One instrument has one owner, however its port is spelt. No port is opened to find that out."""

import os
from types import SimpleNamespace

import pytest

from liquidbench.acquisition import Runner
from liquidbench.acquisition.run.ending import describe_ending
from liquidbench.config.rig import Fault
from liquidbench.drivers import ownership
from liquidbench.drivers._lock_names import unit_name
from liquidbench.drivers.bench import Bench
from liquidbench.drivers.clock import SystemClock
from liquidbench.drivers.errors import LinkError
from liquidbench.drivers.ownership import Claim
from tests.support.runs import changed, rig_for, short_sound_plan
from tests.support.shared_rig import SharedRig, heat

SOUND = rig_for("sound")


@pytest.fixture(autouse=True)
def _adapters(monkeypatch):
    ports = {"COM7": "FT1", "COM8": "DUAL", "COM9": "DUAL"}
    found = [SimpleNamespace(device=device, serial_number=number) for device, number in ports.items()]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: found)


@pytest.fixture
def shared(tmp_path, monkeypatch):
    return SharedRig(SOUND, tmp_path, monkeypatch)


def clash(first, second, driver="n6700"):
    table = SOUND.instruments["heaters"]
    tables = [table.model_copy(update={"driver": driver, "port": port}) for port in (first, second)]
    claims = [Claim(SOUND.model_copy(update={"instruments": {"x": each}}), "x") for each in tables]
    try:
        claims[0].acquire()
        claims[1].acquire()
    except LinkError as error:
        assert "in use by another Liquidbench" in str(error)
        return True
    finally:
        for claim in claims:
            claim.release()
    return False


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("TCPIP0::127.0.0.1::40001::SOCKET", "tcpip::127.0.0.1::40001::socket"),
        ("TCPIP0::127.0.0.1::40001::SOCKET", "TCPIP1::LocalHost::040001::SOCKET"),
        ("TCPIP0::127.0.0.1::40001::SOCKET", "socket://localhost:40001?logging=debug"),
        ("TCPIP0::127.0.0.1::5025::SOCKET", "TCPIP::localhost::INSTR"),
        ("TCPIP0::127.0.0.1::5555::SOCKET", "TCPIP0::127.0.0.1::inst0::INSTR"),
        ("TCPIP0::127.0.0.1::hislip0,4880::INSTR", "TCPIP::127.0.0.1"),
        ("TCPIP0::127.0.0.1::gpib0,16::INSTR", "TCPIP::localhost::GPIB,16"),
        ("ASRL10::INSTR", r"\\.\COM10"),
        ("ASRLCOM3::INSTR", "com3"),
        ("ASRL1::INSTR", "/dev/ttyS0"),
        ("ASRL/dev/ttyUSB9::INSTR", "/dev/../dev/ttyUSB9"),
        ("/dev/cu.usbserial-1", "/dev/tty.usbserial-1"),
        ("spy://COM3?color", "COM3"),
        ("usb:ft1", "ASRL7::INSTR"),
        ("usb:UNPLUGGED", "USB: unplugged"),
        ("GPIB0::16::INSTR", "gpib::16"),
        ("USB0::0x0957::0x0907::MY1::INSTR", "USB::2391::2311::my1::0::INSTR"),
        ("GPIB0::x::INSTR", "GPIB0::x::INSTR"),
    ],
)
def test_two_spellings_of_a_port_have_one_owner(first, second):
    assert clash(first, second) and clash(second, first)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("TCPIP0::127.0.0.1::40001::SOCKET", "TCPIP0::127.0.0.1::40002::SOCKET"),
        ("socket://localhost:4001", "socket://localhost:4002"),
        ("TCPIP0::127.0.0.1::gpib0,16::INSTR", "TCPIP0::127.0.0.1::gpib0,17::INSTR"),
        ("COM8", "COM9"),
        ("COM1", "COM10"),
        ("GPIB0::16::INSTR", "GPIB1::16::INSTR"),
        ("GPIB0::16::1::INSTR", "GPIB0::16::2::INSTR"),
        ("USB0::0x0957::0x0907::MY1::INSTR", "USB0::0x0957::0x0907::MY2::INSTR"),
    ],
)
def test_different_instruments_do_not_share_a_lock(first, second):
    assert not clash(first, second)


@pytest.mark.skipif(os.name != "posix", reason="links to devices are POSIX")
def test_links_and_camera_numbers_lead_to_their_device(tmp_path):
    (tmp_path / "port").symlink_to("/dev/ttyUSB9")
    (tmp_path / "camera").symlink_to("/dev/video2")
    assert clash(str(tmp_path / "port"), "/dev/ttyUSB9")
    assert clash(str(tmp_path / "camera"), "02", "opencv") and clash("", "0", "opencv")
    assert not clash("0", "1", "opencv")


def test_a_served_instrument_has_one_owner_on_both_of_its_ports():
    served = changed(SOUND, simulation={"served_at": "127.0.0.1:40000"})
    on_tcp = changed(served, instruments={"transducers": {"port": "socket://127.0.0.1:40001"}})
    with Bench(served, SystemClock()), pytest.raises(LinkError, match="in use"):
        Bench(on_tcp, SystemClock())


def test_only_an_identity_with_a_serial_number_names_a_unit():
    assert unit_name("Agilent Technologies,N6700B,MY1,A.1") == unit_name("Keysight,N6700B,MY1,B.2")
    assert unit_name("Meerstetter TEC-1089, serial number 112, firmware 5.00")
    assert unit_name("HEWLETT-PACKARD,34401A,0,11-5-2") is None
    assert unit_name("JULABO CORIO CD - 200F 230V 50Hz Version 2.4.1") is None


def second_run(shared, rig=None):
    with shared.bench(rig) as bench:
        return Runner(short_sound_plan(), bench, shared.folder / "second", report=False).run()


def test_a_run_on_another_interface_is_refused_by_serial_number_and_touches_no_output(shared):
    ports = {name: {"port": f"GPIB0::{number}::INSTR"} for number, name in enumerate(shared.names, 1)}
    with shared.bench() as first:
        for driver in first.instruments.values():
            driver.open()
        heat(first)
        ended = second_run(shared, changed(shared.rig, instruments=ports))
        assert "in use by another Liquidbench" in ended.reason and shared.outputs_on()


def test_a_run_whose_instrument_will_not_open_leaves_another_users_heater_on(shared):
    with shared.bench() as first:
        heat(first)
        shared.use_state_folder("another user")
        shared.simulation.schedule(Fault(instrument="transducers", kind="unplug"))
        ended = second_run(shared)
        assert ended.state == "failed" and shared.outputs_on()
        assert "Nothing was switched on" in describe_ending(ended)


def test_a_run_that_cannot_start_still_switches_off_what_a_killed_one_left_on(shared):
    with shared.bench() as killed:
        heat(killed)
    shared.simulation.schedule(Fault(instrument="oscilloscope", kind="unplug"))
    assert second_run(shared).unsafe == () and shared.outputs_on() == []
    assert Claim(shared.rig, "heaters").left_on() is None


def test_the_record_counts_from_the_owners_end_and_goes_when_the_output_is_confirmed_off(shared):
    claim = Claim(shared.rig, "heaters")
    with shared.bench() as bench:
        heat(bench)
        shared.wait(500)
    assert claim.left_on().wait_s > 500
    with shared.bench() as bench:
        bench.instruments["heaters"].make_safe()
    assert claim.left_on() is None


def test_a_damaged_record_still_warns(shared):
    with shared.bench() as bench:
        heat(bench)
    for record in (shared.folder / "state").glob("*.on"):
        record.write_bytes(b"\xff{")
    assert Claim(shared.rig, "heaters").left_on() == ownership.LeftOn(None, False)
