from dataclasses import replace
from unittest import SkipTest

import cv2
import numpy as np
import pytest

from liquidbench.drivers.conformance import ConformanceError, checks_for
from liquidbench.drivers.registry import driver_class
from tests.support.every_driver import SETTINGS, WITHOUT_A_LINK, subject_of, unit_of

NEEDS_A_LINK = "unplugging_gives_a_typed_error_and_it_recovers"
CASES = [
    pytest.param(driver, check, id=f"{driver}-{check}")
    for driver in SETTINGS
    for check in checks_for(driver_class(driver))
    if not (driver in WITHOUT_A_LINK and check.name == NEEDS_A_LINK)
    and (driver, check.name) != ("replay", "a_frame_is_never_one_from_the_queue")
]


@pytest.fixture(scope="module")
def saved_frames(tmp_path_factory):
    folder = tmp_path_factory.mktemp("frames")
    for number in range(20):
        pixels = np.random.default_rng(number).integers(0, 4000, (20, 30), dtype=np.uint16)
        cv2.imwrite(str(folder / f"{number}.png"), pixels)
    return str(folder)


def run(check, subject):
    try:
        check(subject)
    except SkipTest as skipped:
        pytest.fail(f"our own drivers skip nothing: {skipped}")
    finally:
        subject.driver.clock.close()


@pytest.mark.parametrize(("driver", "check"), CASES)
def test_every_driver_conforms(driver, check, saved_frames):
    run(check, subject_of(unit_of(driver, **({"port": saved_frames} if driver == "replay" else {}))))


def remembers(read):
    seen = {}
    return lambda probe: seen.setdefault(probe, read(probe))


@pytest.mark.parametrize(
    ("driver", "method", "break_method", "name"),
    [
        ("keller", "pressure_MPa", remembers, "a_reading_is_never_an_old_one"),
        (
            "keller",
            "pressure_MPa",
            lambda read: lambda _: read("pressure_low"),
            "each_probe_reads_its_own_value",
        ),
        ("keller", "status", lambda _: lambda: "fine", NEEDS_A_LINK),
        ("n6700", "make_safe", lambda _: lambda: None, "making_safe_works_unopened_closed_and_twice"),
        ("julabo", "arm_watchdog", lambda _: lambda _: True, "an_armed_watchdog_is_fed_trips_and_is_cleared"),
        (
            "drum",
            "set_wavelength",
            lambda move: lambda nm: move(nm) + 0.3,
            "it_returns_the_wavelength_reached",
        ),
        ("genicam", "set_exposure", lambda _: lambda _: 0.03, "a_frame_is_never_one_from_the_queue"),
        (
            "infiniivision",
            "acquire",
            lambda acquire: lambda: replace(acquire(), start_s=0.0),
            "time_starts_at_the_trigger_and_clipping_shows",
        ),
    ],
)
def test_the_suite_catches_a_broken_driver(driver, method, break_method, name):
    unit = unit_of(driver)
    setattr(unit.driver, method, break_method(getattr(unit.driver, method)))
    (check,) = [each for each in checks_for(type(unit.driver)) if each.name == name]
    with pytest.raises(ConformanceError):
        run(check, subject_of(unit))
