"""The dry run knows when a liquid boils and freezes, and which settling criteria cannot be met."""

import pytest

from liquidbench.acquisition import check_plan
from liquidbench.acquisition.liquids import WATER, liquid_named
from tests.support.runs import rig_for, short_plan


def verdict(kind, name=None, **changes):
    sample = {"name": name, "cas": "", **changes.pop("sample", {})} if name else {}
    return check_plan(short_plan(kind, sample=sample, **changes), rig_for(kind))


@pytest.mark.parametrize(
    ("kind", "name", "changes", "words"),
    [
        ("sound", "water", {"temperatures_K": [400, 405], "pressures_MPa": [5]}, "boils at 373 K"),
        (
            "sound",
            "Distilled  Water",
            {"temperatures_K": [370], "pressures_MPa": [0.1], "cell": "vented"},
            "boils",
        ),
        ("sound", "water", {"temperatures_K": [380, 385], "pressures_MPa": [5], "cell": "closed"}, "boils"),
        ("sound", "ethylene glycol", {"temperatures_K": [300, 480]}, "boils at 471 K"),
        ("sound", "ethanol", {"temperatures_K": [350], "sample": {"boiling_K": 351.4}}, "boils at 351 K"),
        (
            "refractometer",
            "acetone",
            {"temperatures_C": [55], "sample": {"boiling_K": 329.2}},
            "on the prism",
        ),
        ("refractometer", "H2O", {"temperatures_C": [5, -5]}, "freezes at 273.15 K"),
        ("refractometer", "benzene", {"temperatures_C": [3], "sample": {"freezing_K": 278.7}}, "freezes"),
        ("sound", None, {"settling": {"band_K": 1e-5}}, "band_K = 1e-05 is far below"),
        ("sound", None, {"settling": {"slope_K_per_min": 1e-8}}, "slope_K_per_min"),
        ("sound", None, {"settling": {"pressure_band_MPa": 1e-5}}, "pressure_band_MPa"),
        ("sound", None, {"settling": {"pressure_hold_s": 20_000}}, "Holding the pressure"),
        ("sound", None, {"settling": {"hold_s": 600, "timeout_s": 601}}, "Holding the temperature"),
        ("refractometer", None, {"temperatures_C": [22.05], "settling": {"band_K": 0.02}}, "steps of 0.1 K"),
        ("refractometer", None, {"settling": {"edge_drift_per_min": 1e-10}}, "edge_drift_per_min"),
        ("refractometer", None, {"settling": {"timeout_s": 100}}, "Watching the edge"),
    ],
)
def test_what_is_dangerous_or_can_never_end_is_refused(kind, name, changes, words):
    assert words in " ".join(verdict(kind, name, **changes).problems)


@pytest.mark.parametrize(
    ("kind", "name", "changes", "words"),
    [
        ("sound", "an oil", {"temperatures_K": [400]}, "State sample.boiling_K"),
        (
            "sound",
            "water",
            {"temperatures_K": [360, 378], "pressures_MPa": [5], "cell": "closed"},
            "before you vent",
        ),
        ("refractometer", "an oil", {"temperatures_C": [-5]}, "State sample.freezing_K"),
        ("refractometer", "glycerol", {"temperatures_C": [5]}, "supercooled"),
    ],
)
def test_what_is_not_known_is_warned_of(kind, name, changes, words):
    found = verdict(kind, name, **changes)
    assert found.ok and words in " ".join(found.warnings)


def test_a_mixture_boils_with_its_most_volatile_component():
    rows = {"components": ["water", "lithium bromide"], "mass_fractions": [[0.5, 0.5]]}
    plan = short_plan("refractometer", compositions=rows, temperatures_C=[97], water={"when": "start"})
    assert "boils at 373 K" in " ".join(
        check_plan(plan, rig_for("refractometer", limits={"max_temperature_K": 400})).problems
    )


def test_the_name_decides_before_the_cas_number():
    assert (
        liquid_named("glycerol", "112-27-6").freezing_K > 290 > liquid_named("lot 7", "112-27-6").freezing_K
    )


@pytest.mark.parametrize(("pressure_MPa", "true_K"), [(0.1, 373.12), (1.0, 453.03), (5.0, 537.09)])
def test_the_boiling_point_under_pressure_errs_on_the_safe_side(pressure_MPa, true_K):
    """The true values are IAPWS-95's."""
    assert true_K - 25 < WATER.boils_at_K(pressure_MPa) <= true_K


def test_a_freezing_point_above_the_boiling_point_is_a_mistake():
    with pytest.raises(ValueError, match="freezing_K must be below"):
        short_plan("sound", sample={"boiling_K": 78, "freezing_K": 159})
