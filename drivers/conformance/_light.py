"""Checks for monochromators, cameras and spectrometers. Cameras and spectrometers need steady light."""

import math
from unittest import SkipTest

import numpy as np

from ..errors import SettingError
from ..roles import Camera, Monochromator, Spectrometer
from ._check import Subject, check, expect_error, require, require_near


@check(Monochromator)
def it_returns_the_wavelength_reached(subject: Subject) -> None:
    driver = subject.driver
    driver.set_shutter(True)
    for wanted_nm in (subject.wavelength_nm, 1.2 * subject.wavelength_nm, 0.8 * subject.wavelength_nm):
        reached_nm = driver.set_wavelength(wanted_nm)
        require_near(reached_nm, wanted_nm, 0.002 * wanted_nm, "the wavelength reached")
        if subject.true_wavelength_nm is not None:
            require_near(subject.true_wavelength_nm() or 0.0, reached_nm, subject.tolerance, "the light")


@check(Monochromator)
def the_shutter_keeps_its_state_through_a_move(subject: Subject) -> None:
    light, driver = subject.need("true_wavelength_nm"), subject.driver
    for step, is_open in enumerate((True, False, True)):
        driver.set_shutter(is_open)
        driver.set_wavelength(subject.wavelength_nm + 20 * step)
        require((light() is not None) == is_open, f"the shutter is not {'open' if is_open else 'closed'}")


@check(Monochromator)
def an_impossible_wavelength_is_refused(subject: Subject) -> None:
    for wavelength_nm in (math.nan, -500.0, 9e4):
        with expect_error(subject, f"{wavelength_nm} nm", SettingError):
            subject.driver.set_wavelength(wavelength_nm)


@check(Camera)
def a_frame_is_whole_numbers_and_the_callers_own(subject: Subject) -> None:
    frame = subject.driver.grab()
    pixels, kept = frame.pixels, frame.pixels.copy()
    require(pixels.ndim in (2, 3) and pixels.dtype.kind in "ui", f"a frame is {pixels.dtype} {pixels.shape}")
    require(0 < frame.saturation <= np.iinfo(pixels.dtype).max, f"no pixel can reach {frame.saturation}")
    for _ in range(5):
        subject.driver.grab()
    require(np.array_equal(pixels, kept), "a frame changes when later ones are taken")


@check(Camera)
def the_exposure_stays_in_range_and_is_the_frames(subject: Subject) -> None:
    driver = subject.driver
    shortest_s, longest_s = driver.exposure_range_s()
    require(0 < shortest_s <= longest_s, f"the range of exposures is {shortest_s} to {longest_s} s")
    for wanted_s in (10 * longest_s, shortest_s / 10, 0.01):
        exposure_s = driver.set_exposure(wanted_s)
        require(0.99 * shortest_s <= exposure_s <= 1.01 * longest_s, f"{exposure_s} s is out of its range")
    require(driver.grab().exposure_s == exposure_s, "a frame gives another exposure than was set")


@check(Camera)
def a_frame_is_never_one_from_the_queue(subject: Subject) -> None:
    driver = subject.driver
    shortest_s, longest_s = driver.exposure_range_s()
    if longest_s < 8 * shortest_s:
        raise SkipTest("its exposure is fixed")
    brief_s = min(max(shortest_s, 0.002), longest_s / 8)
    means = []
    for exposure_s in 2 * (brief_s, 8 * brief_s):
        driver.clock.sleep(2)
        driver.set_exposure(exposure_s)
        means.append(driver.grab().pixels.mean())
    require(min(means[1::2]) > 1.5 * max(means[::2]), f"brief and long exposures give the means {means}")


@check(Spectrometer)
def a_spectrum_peaks_at_the_lights_wavelength(subject: Subject) -> None:
    light = subject.need("true_wavelength_nm")
    spectrum = subject.driver.spectrum(0.01)
    wavelengths_nm, counts = spectrum.wavelengths_nm, spectrum.counts
    require(wavelengths_nm.shape == counts.shape, "there is not one wavelength for each count")
    require(np.all(np.diff(wavelengths_nm) > 0), "the wavelengths do not ascend")
    top = counts > counts.max() / 2
    require_near(float(np.average(wavelengths_nm[top], weights=counts[top])), light(), 1.0, "the peak")


@check(Spectrometer)
def a_spectrum_has_the_integration_time_asked_for(subject: Subject) -> None:
    peaks = [subject.driver.spectrum(seconds).counts.max() for seconds in (0.002, 0.008, 0.002)]
    require(peaks[1] > 2 * max(peaks[::2]), f"2, 8 and 2 ms give the peaks {peaks}")
    require(subject.driver.spectrum(10.0).saturated, "10 s of a lamp's light is not called saturated")
