import numpy as np
from numpy.testing import assert_array_equal

from liquidbench.analysis.charts.history import Extremes, history_charts

TIME_S = np.arange(0, 7 * 86400, 5.0)


def test_a_week_is_thinned_but_keeps_every_spike_however_it_arrives():
    rng = np.random.default_rng(1)
    kelvin = 300 + rng.normal(0, 0.01, TIME_S.size)
    spikes = np.arange(77, TIME_S.size, 301)
    kelvin[spikes] += rng.choice([-1, 1], spikes.size) * rng.uniform(1, 5, spikes.size)
    whole, stepwise = Extremes().extended(TIME_S, {"sample_K": kelvin}), Extremes()
    for part in np.array_split(np.arange(TIME_S.size), 13):
        stepwise = stepwise.extended(TIME_S[part], {"sample_K": kelvin[part]})
    assert_array_equal(whole.curves["sample_K"], stepwise.curves["sample_K"])
    (chart,) = history_charts(whole, {}, {}, 20.0)
    (curve,) = chart.series
    assert curve.x.size < 3100 and np.isin(kelvin[spikes], curve.y).all()
    assert np.isfinite(curve.y[:-1]).all() and chart.x_title == "Run time / h"


def test_a_lost_probe_leaves_a_gap_and_a_single_reading_still_shows():
    time_s = TIME_S[:200]
    watts = np.where((time_s < 300) | (time_s == 600), 5.0, np.nan)
    readings = Extremes().extended(
        time_s, {"heater_W": watts, "flow_sccm": time_s, "never_K": watts * np.nan}
    )
    power, other = history_charts(readings, {}, {"trip": [990.0], "prompt": [10.0]}, 20.0)
    (curve,) = power.having("reading")
    drawn = np.isfinite(curve.y[:-1] + curve.y[1:])
    assert not drawn[(curve.x[:-1] * 60 > 300) & (curve.x[:-1] * 60 < 599)].any()
    assert drawn[np.isclose(curve.x[:-1] * 60, 600)].all()
    assert other.y_title == "Reading / sccm" and other.x_range == power.x_range
    assert other.having("trip")[0].x == [16.5] and not other.having("prompt")
