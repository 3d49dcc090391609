"""The charts of Compare and Predict, for every model."""

import numpy as np
import pytest

from liquidbench.analysis.charts.comparing import models_charts
from liquidbench.gui.views.analysis._answer_charts import of_prediction
from liquidbench.gui.views.analysis._merging import compare_runs
from liquidbench.gui.views.analysis.fit_summary import summarise
from tests.support.chart_cases import CASES, fit_of, table_of


@pytest.mark.parametrize("case", CASES)
def test_each_run_has_its_own_points_and_a_prediction_lies_on_its_curve(case):
    fit = fit_of(case)
    origin = np.arange(table_of(case).n_rows) % 2
    charts = compare_runs(fit, ["a", "b"], origin).charts
    for place, series in enumerate(next(iter(charts.values.values())).having("data")):
        assert series.keys.size and set(origin[series.keys - 1]) == {place}
    residuals = next(iter(models_charts({"one": fit, "other": fit}).residuals.values()))
    assert len(residuals.series) == 2 and np.isfinite(residuals.y_range).all()

    row = np.flatnonzero(fit.used)[fit.n_points // 3]
    inputs = {name: float(fit.inputs[name][row]) for name in summarise(fit).free_inputs()}
    for chart in of_prediction(fit, inputs).values.values():
        (curve,), (mark,) = chart.having("guide"), chart.having("landmark")
        tolerance = 0.03 * np.ptp(fit.observed[fit.used])
        assert np.interp(mark.x, curve.x, curve.y) == pytest.approx(mark.y, abs=tolerance)
