"""Every built-in driver on its emulator, and one round of its usual calls, checked against the truth."""

from dataclasses import dataclass

import numpy as np

from liquidbench.config.rig_keys import probe_quantity
from liquidbench.drivers import roles
from liquidbench.drivers.conformance import Subject
from liquidbench.drivers.operator import Request
from liquidbench.simulators.sound.acoustics import burst_drive
from tests.support.single_driver import wired

PT25 = {"sensor": "its90", "r_tpw_ohm": 25.5, "a": -2e-4, "b": -1e-5}
SOUND = {"kind": "sound"}
SETTINGS = {
    "chy506r": {"probes": {"sample": {"channel": 1}, "nitrogen": {"channel": 2}}},
    "cornerstone": {
        "gratings": [{"number": 1}, {"number": 2, "from_nm": 690}],
        "filters": [{"number": 1}, {"number": 2, "from_nm": 600}],
    },
    "drum": {"port": ""},
    "ds1000z": SOUND | {"trigger_channel": 2},
    "genicam": {},
    "hand_knob": {"port": ""},
    "hand_pump": SOUND | {"port": ""},
    "hand_valve": SOUND | {"port": ""},
    "huber": {},
    "infiniivision": SOUND,
    "isco": SOUND,
    "julabo": {},
    "keithley2000": SOUND | {"probes": {"inner": {"channel": 1}, "sample": PT25 | {"channel": 2}}},
    "keithley2700": SOUND
    | {
        "probes": {"inner": {"channel": 101}, "sample": PT25 | {"channel": 102}, "humidity": {"channel": 103}}
    },
    "keller": SOUND | {"probes": {"pressure_low": {"address": 1}, "pressure_high": {"address": 2}}},
    "keysight33220a": SOUND,
    "keysight33500b": SOUND,
    "keysight34401a": SOUND | {"probes": {"inner": {}}},
    "keysight34461a": SOUND | {"probes": {"sample": PT25}},
    "lauda": {},
    "meerstetter": {},
    "n6700": SOUND,
    "numato": SOUND,
    "opencv": {},
    "pymeasure_gauge": SOUND
    | {
        "instrument_class": "thyracont.SmartlineV1",
        "identity": "device_type",
        "probes": {"vacuum": {"read": "pressure", "unit": "mbar"}},
    },
    "pymeasure_thermometer": {
        "instrument_class": "lakeshore.LakeShore211",
        "identity_contains": "MODEL211",
        "probes": {"sample": {"read": "temperature_celsius", "unit": "C"}},
    },
    "pymeasure_thermostat": {
        "instrument_class": "lakeshore.LakeShore3xx",
        "identity_contains": "MODEL336",
        "read": "input_A.kelvin",
        "setpoint": "output_1.setpoint",
        "unit": "K",
        "on": {"output_1.range": "medium"},
        "safe": {"output_1.range": "off"},
    },
    "replay": {},
    "siglent": SOUND,
    "siglent_xe": SOUND,
    "tektronix": SOUND,
    "tic": {"reading_per_step": -2e-6},
    "typed": SOUND | {"port": "", "probes": {"humidity": {}, "vacuum": {}}},
    "usb4000": {},
    "vici": SOUND,
    "zaber": {"reading_per_step": 2e-6},
}
WITHOUT_A_LINK = ("drum", "hand_knob", "hand_pump", "hand_valve", "replay", "typed")
# About six times the emulated noise and rounding.
TOLERANCES = {
    "chy506r": 0.11,
    "huber": 0.1,
    "julabo": 0.1,
    "lauda": 0.1,
    "humidity": 0.5,
    "pressure": 0.006,
    "temperature": 0.02,
    "vacuum": 0.02,
}


def unit_of(driver, seed=0, **changes):
    unit = wired(driver, seed=seed, **SETTINGS[driver] | changes)
    if issubclass(type(unit.driver), roles.Camera | roles.Spectrometer):
        unit.world.state.scale_reading = 1.334
    if issubclass(type(unit.driver), roles.Oscilloscope):
        unit.world.set_drive(burst_drive(8e6, 10, 2.0))
    return unit


def light_nm(world):
    return (world.light() or (None,))[0]


def subject_of(unit):
    world = unit.world
    is_thermostat = isinstance(unit.driver, roles.Thermostat)
    return Subject(
        unit.driver,
        true_value=(lambda _: world.liquid_temperature_K(unit.name)) if is_thermostat else world.sense,
        set_true_value=world.override,
        true_wavelength_nm=lambda: light_nm(world),
        output_is_on=lambda: bool(world.outputs_on()),
        valve_is_open=lambda: world.state.trapped_MPa is None,
        unplug=None
        if unit.instrument.driver in WITHOUT_A_LINK
        else lambda seconds: unit.fault("unplug", seconds),
        tolerance=0.5 if "humidity" in unit.instrument.probes else 0.11,
    )


@dataclass
class Result:
    """`holds` is about the value returned, `effect` about what the device was told to do."""

    value: object
    holds: bool = True
    effect: bool = True


def one_round(unit, step):
    """Change the world or ask for a change, differently at each step, so that an old answer is wrong."""
    for role, work in _ROUNDS.items():
        if issubclass(type(unit.driver), role):
            return work(unit, unit.driver, step)
    raise LookupError(unit.instrument.driver)


def _sensor(unit, driver, step):
    probes = list(unit.instrument.probes)
    for number, probe in enumerate(probes):
        base = {"temperature": 290, "pressure": 1, "humidity": 10, "vacuum": 2}[probe_quantity(probe)]
        per_step = 2.37 if probe == "humidity" else 0.37
        unit.world.override(probe, base + per_step * step + 0.2 * number)
    probe = probes[step // 2 % len(probes)]
    quantity = probe_quantity(probe)
    if quantity == "humidity":
        value = driver.humidity_percent(probe, 295.0)
    elif quantity == "vacuum":
        value = driver.vacuum_Pa(probe)
    else:
        value = (driver.pressure_MPa if quantity == "pressure" else driver.temperature_K)(probe)
    tolerance = TOLERANCES.get(unit.instrument.driver, TOLERANCES[quantity])
    return Result((probe, value), abs(value - unit.world.sense(probe)) <= tolerance)


def _thermostat(unit, driver, step):
    target_K = 285.0 + step
    unit.world.advance()
    unit.world.state.liquid_K[unit.name] = target_K
    driver.arm_watchdog(60)
    driver.regulate(target_K)
    value = driver.liquid_temperature_K()
    tolerance = TOLERANCES.get(unit.instrument.driver, TOLERANCES["temperature"])
    holds = abs(value - unit.world.liquid_temperature_K(unit.name)) <= tolerance
    effect = bool(unit.world.outputs_on()) and abs(unit.world._targets[unit.name][0] - target_K) < 0.01
    return Result(("liquid", value), holds, effect)


def _monochromator(unit, driver, step):
    wanted_nm = 450 + 97.3 * (step % 5)
    driver.set_shutter(True)
    value = driver.set_wavelength(wanted_nm)
    nearest_step_nm = round(value / unit.emulator._step_nm()) * unit.emulator._step_nm()
    on_a_step = abs(value - nearest_step_nm) < 6e-4 or unit.emulator.wavelength_nm == 0
    return Result(
        value, abs(value - wanted_nm) < 0.02 and on_a_step, abs((light_nm(unit.world) or 0) - value) < 6e-4
    )


def _camera(unit, driver, step):
    exposure_s = driver.set_exposure(0.008 * 2 ** (step % 2))
    unit.world.set_light((None, 500.0, 700.0)[step % 3])
    frame = driver.grab()
    share = frame.pixels.mean() / frame.saturation
    true_share = unit.world.expose(exposure_s).mean() / 16383
    return Result(
        share, frame.exposure_s == exposure_s and abs(share - true_share) < 0.03 * true_share + 0.003
    )


def _spectrometer(unit, driver, step):
    unit.world.set_light(500.0 + 20 * step)
    spectrum = driver.spectrum(0.01)
    peak_nm = spectrum.wavelengths_nm[spectrum.counts.argmax()]
    return Result(peak_nm, abs(peak_nm - light_nm(unit.world)) < 3)


def _oscilloscope(unit, driver, step):
    unit.world.set_drive(burst_drive(8e6, 10, 0.6 + 0.25 * (step % 6)))
    driver.set_window(-1e-6, 5e-6, 4e-9)
    driver.set_range(2.0)
    shot = driver.acquire()
    true_volts = unit.world.shot(shot.start_s, shot.sample_interval_s, shot.volts.size)
    # Their trigger jitter differs, so the two are compared by their power.
    return Result(shot.volts.std(), abs(shot.volts.std() / true_volts.std() - 1) < 0.06)


def _generator(unit, driver, step):
    made = driver.set_burst(roles.Burst(8e6, 10, 1 + 0.5 * (step % 6), 5e-3))
    driver.set_output(True)
    drive = unit.world._drive
    return Result(made, effect=drive is not None and abs(np.ptp(drive.volts) / made.amplitude_Vpp - 1) < 0.05)


def _supply(unit, driver, step):
    volts = 5.0 + step
    if not getattr(unit, "enabled", False):
        driver.enable(1, 40, 3)
        unit.enabled = True
    driver.set_volts({1: volts})
    value = driver.power_W(1)
    delivered = abs(value * unit.world.heater_resistance_ohm(1) / volts**2 - 1) < 0.02
    return Result(value, delivered or (abs(value) < 0.01 and not unit.world.outputs_on()), delivered)


def _knob(unit, driver, step):
    state, wanted = unit.world.state, 1.34 + 0.007 * (step % 4)
    if driver.reading() is None:
        driver.set_reading(state.scale_reading)
    driver.turn_to(wanted)
    value = driver.reading()
    return Result(
        value, value is None or abs(value - wanted) < 1e-5, abs(state.scale_reading - wanted) < 0.003
    )


def _pump(unit, driver, step):
    target_MPa, syringe = 2.0 + 0.7 * (step % 4), unit.world.syringe
    unit.world.work(Request("set_pressure", "", value=target_MPa - 0.3))
    driver.hold(target_MPa, 9.0 + step, 3.0)
    unit.clock.sleep(15)
    state = driver.read_pump()
    truth = syringe.read()
    holds = (
        abs(state.pressure_MPa - syringe.pressure_MPa()) < 0.1
        and abs(state.volume_mL - truth.volume_mL) < 0.02
    )
    command = unit.world.state.pump_command
    wanted = (target_MPa - 0.1, 8.9 + step, 3.0)
    # A pump that has stopped since must say so.
    effect = np.allclose(command, wanted, atol=0.015) if command else not state.is_running
    return Result(("gauge", state.pressure_MPa), holds, effect)


def _valve(unit, driver, step):
    driver.set_open(step % 2 == 0)
    is_open = unit.world.state.trapped_MPa is None
    return Result(is_open, effect=is_open == (step % 2 == 0))


_ROUNDS = {
    roles.SyringePump: _pump,
    roles.Valve: _valve,
    roles.MotorKnob: _knob,
    roles.Thermometer: _sensor,
    roles.PressureGauge: _sensor,
    roles.Thermostat: _thermostat,
    roles.Monochromator: _monochromator,
    roles.Camera: _camera,
    roles.Spectrometer: _spectrometer,
    roles.Oscilloscope: _oscilloscope,
    roles.Generator: _generator,
    roles.HeaterSupply: _supply,
}
