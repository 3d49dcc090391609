import math

import pytest
from hypothesis import given, strategies as st

from liquidbench.drivers.platinum import iec60751_temperature_K, its90_temperature_K
from liquidbench.simulators.emulators._sensors import platinum_ohm

IEC_TABLE = {-200: 18.5201, -100: 60.2558, 0: 100, 20: 107.7935, 100: 138.5055, 200: 175.8560, 850: 390.4811}
FIXED_POINTS = {
    83.8058: 0.21585975,
    234.3156: 0.84414211,
    273.16: 1.0,
    302.9146: 1.11813889,
    429.7485: 1.60980185,
    505.078: 1.89279768,
    692.677: 2.56891730,
}
IDEAL = {"sensor": "its90", "r_tpw_ohm": 1.0}


@pytest.mark.parametrize(("celsius", "ohms"), IEC_TABLE.items())
def test_the_iec_table_is_reproduced_in_both_directions(celsius, ohms):
    assert iec60751_temperature_K(ohms) == pytest.approx(celsius + 273.15, abs=2e-4)
    assert platinum_ohm({}, celsius + 273.15) == pytest.approx(ohms, abs=5e-5)


@pytest.mark.parametrize(("kelvin", "ratio"), FIXED_POINTS.items())
def test_the_fixed_points_are_reproduced_in_both_directions(kelvin, ratio):
    assert its90_temperature_K(ratio, 1.0, below_zero=(0, 0)) == pytest.approx(kelvin, abs=5e-6)
    assert platinum_ohm(IDEAL, kelvin) == pytest.approx(ratio, abs=2e-8)


def test_a_certificate_is_applied_to_the_measured_ratio():
    assert its90_temperature_K(27.5, 25.5, -2e-4, -1e-5) == pytest.approx(292.88757, abs=1e-5)
    for ratio, kelvin in ((1.89259628, 505.078), (2.56855103, 692.677)):
        assert its90_temperature_K(ratio, 1.0, -2.152356e-4, -1.164956e-5) == pytest.approx(kelvin, abs=1e-5)


@given(st.floats(84, 692))
def test_each_probes_own_coefficients_are_inverted(kelvin):
    sprt = IDEAL | {"r_tpw_ohm": 25.3, "a": -2e-3, "b": 3e-5, "a_below_zero": -1e-3, "b_below_zero": 2e-5}
    found_K = its90_temperature_K(platinum_ohm(sprt, kelvin), 25.3, -2e-3, 3e-5, (-1e-3, 2e-5))
    assert found_K == pytest.approx(kelvin, abs=1e-5)
    industrial = {"r0_ohm": 100.04, "a": 3.92e-3, "b": -5.9e-7, "c": -4e-12}
    assert iec60751_temperature_K(platinum_ohm(industrial, kelvin), **industrial) == pytest.approx(
        kelvin, abs=1e-8
    )


@pytest.mark.parametrize("ohms", [-5, 0, 0.4, 18.0, 391, 800, 1e30, math.inf, math.nan])
def test_a_resistance_beyond_the_scale_is_refused(ohms):
    with pytest.raises(ValueError, match="outside -200"):
        iec60751_temperature_K(ohms)
    with pytest.raises(ValueError, match="mercury point"):
        its90_temperature_K(ohms, 25.5, -2e-4, -1e-5)
