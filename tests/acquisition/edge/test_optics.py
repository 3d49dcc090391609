"""The critical angle on frames from optics. benchmarks/edge_optics.py does the same with more frames."""

from itertools import product

import numpy as np
import pytest

from liquidbench.acquisition.edge import find_edge
from tests.support.frames import Scene
from tests.support.optical_frames import BLURS, ONSETS, optical_frame


def error_and_u(frame):
    edge = find_edge(frame.pixels)
    assert (edge.ok, edge.warning_codes) == (True, ())
    return abs(edge.critical_px - frame.critical_px), edge.u_critical_px


def test_u_is_true_and_small_for_every_rise_and_blur():
    kinds = [*product(ONSETS, BLURS)] * 2
    errors, us = np.transpose([error_and_u(optical_frame([3, at], *kind)) for at, kind in enumerate(kinds)])
    assert np.all(errors < 4.5 * us)
    assert np.mean(errors < 2 * us) >= 0.9
    assert np.median(errors) < 0.03
    assert np.median(us) < 0.08


@pytest.mark.parametrize(
    ("onset", "blur", "width_px", "rise_px"),
    [
        ("Fresnel, quick", "Gaussian", 14, 20),
        ("Fresnel", "slit", 13, 50),
        ("Fresnel, slow", "Gaussian", 1.5, 600),
        ("clipped root", "Gaussian", 12, 75),
    ],
    ids=["like a step", "like a ramp", "longest rise", "like a linear rise"],
)
def test_rises_that_look_like_another_shape(onset, blur, width_px, rise_px):
    for seed in range(5):
        error, u = error_and_u(optical_frame([4, seed], onset, blur, width_px, rise_px))
        assert error < 4 * u


def test_u_of_a_symmetric_edge_covers_a_rise_too_short_to_show():
    scene = Scene("sqrt", width=12.0, rise=2.0)
    edge = find_edge(scene.render(np.random.default_rng(0)))
    assert edge.shape == "step"
    assert 0.5 < abs(edge.critical_px - scene.critical) < 3 * edge.u_critical_px
    assert edge.u_position_px < 0.03


def test_the_single_counts_of_a_dim_frame_are_no_second_edge():
    scene = Scene("sqrt-exp", width=9.0, rise=150.0, counts=14.0)
    for seed in range(5):
        noise = np.random.default_rng(seed).normal(0, 0.35, scene.size)
        edge = find_edge(np.rint(scene.light() + 4 + noise).astype(np.uint8))
        assert edge.warning_codes == ()
        assert abs(edge.critical_px - scene.critical) < 3 * edge.u_critical_px
