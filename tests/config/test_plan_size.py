"""A plan past the size limit is refused before it is expanded."""

import pytest

from liquidbench.config import ConfigError, parse_plan, plan_keys

RANGE = "{ from = 300, to = 400, count = 9999 },"
MIXTURES = 'compositions.components = ["a", "b"]\ncompositions.mass_fractions = [' + "[0.5, 0.5]," * 21 + "]"


def plan(body, kind="sound"):
    return parse_plan(f'format = 1\nname = "big"\nkind = "{kind}"\nsample.name = "water"\n{body}')


@pytest.mark.parametrize("key", ["temperatures_K", "temperatures_C", "pressures_MPa", "wavelengths_nm"])
@pytest.mark.parametrize("values", [f"[{RANGE * 21}]", f"[{f'[{RANGE * 7}],' * 3}]"], ids=["flat", "nested"])
def test_too_many_ranges_are_refused_before_any_is_expanded(key, values, monkeypatch):
    monkeypatch.setattr(plan_keys, "_range", lambda span: pytest.fail("a range was expanded"))
    with pytest.raises(ConfigError, match=f"{key}: the plan has more than 200,000 points"):
        plan(f"{key} = {values}")


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        ("sound", "repeats = 21"),
        ("sound", 'repeats = 11\nsweep = "up-down"'),
        ("sound", "repeats = 1000\npressures_MPa = []"),
        ("sound", "pressures_MPa = { from = 1, to = 21, step = 1 }"),
        ("refractometer", "wavelengths_nm = { from = 400, to = 420, step = 1 }"),
        ("refractometer", f"wavelengths_nm = 589\n{MIXTURES}"),
    ],
    ids=["repeats", "sweep", "no pressures", "pressures", "wavelengths", "mixtures"],
)
def test_too_many_points_are_refused_before_the_temperatures_are_listed(kind, body, monkeypatch):
    monkeypatch.setattr(plan_keys.PlanKeys, "visits_K", property(lambda _: pytest.fail("they were listed")))
    with pytest.raises(ConfigError, match="more than 200,000 points"):
        plan(f"temperatures_K = [{RANGE}]\n{body}", kind)


@pytest.mark.parametrize("sweep", ["as-listed", "up", "down", "up-down", "down-up"])
def test_the_count_is_that_of_the_expanded_plan(sweep):
    small = plan(f'temperatures_K = [310, 300, 320]\nrepeats = 2\nsweep = "{sweep}"')
    assert small._count_visits() == len(small.visits_K)


def test_a_plan_at_the_limit_is_accepted_and_a_huge_number_is_not():
    at_limit = plan("temperatures_K = { from = 300, to = 400, count = 200 }\nrepeats = 1000")
    assert len(at_limit.visits_K) == 200_000
    with pytest.raises(ConfigError, match="temperatures_K"):
        plan(f"temperatures_K = {{ from = 300, to = 400, count = {10**400} }}")
