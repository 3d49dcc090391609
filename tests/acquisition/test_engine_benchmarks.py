"""The engines' benchmarks can fail."""

import math

from benchmarks import edge
from benchmarks._limits import Limit


def test_a_known_limit_is_printed_as_a_miss_and_fails_past_its_ceiling():
    known, plain = Limit(2.0, 2.6), Limit(2.0)
    values = (2.0, 2.1, 2.7, math.nan)
    assert [known.passes(value) for value in values] == [True, True, False, False]
    assert [plain.passes(value) for value in values] == [True, False, False, False]
    assert ["MISSED" in known.verdict(value) for value in values] == [False, True, True, True]


def test_every_edge_case_fails_at_a_quarter_of_a_pixel():
    assert [case.name for case in edge.CASES if case.limit.passes(0.25)] == []
