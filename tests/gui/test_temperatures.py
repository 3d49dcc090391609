"""One temperature unit, whatever unit the library has worded its text in."""

import numpy as np
import pytest

from liquidbench.analysis.charts.chart import Chart, Series
from liquidbench.analysis.errors import InputError
from liquidbench.analysis.temperatures import chart_in, sentences_in
from liquidbench.gui.widgets.basic import Sentence
from liquidbench.gui.widgets.fields import TemperatureField
from liquidbench.gui.widgets.temperature import temperature_unit
from liquidbench.gui.widgets.text_table import TextTable


@pytest.mark.parametrize(
    ("kelvin", "celsius"),
    [
        ("Close the cell at 300 K, 5 MPa", "Close the cell at 26.85 °C, 5 MPa"),
        ("The cell is hot (400.0 K).", "The cell is hot (126.85 °C)."),
        ("The limits allow 258.15 to 333.15 K.", "The limits allow -15.00 to 60.00 °C."),
        ("'sample' reads 273.150 K and 'inner' 280 K.", "'sample' reads 0.000 °C and 'inner' 6.85 °C."),
        ("Tc = 310.204 ± 0.012 K", "Tc = 37.054 ± 0.012 °C"),
        ("436.0 nm · 295.05 K · 0.10 MPa", "436.0 nm · 21.90 °C · 0.10 MPa"),
        ("it is 205.00 K too cold", "it is 205.00 °C too cold"),
        ("within 0.1 K, and drifts by +0.020 K/min", "within 0.1 °C, and drifts by +0.020 °C/min"),
    ],
)
def test_sentences(kelvin, celsius):
    assert sentences_in("°C", kelvin) == celsius
    assert sentences_in("K", kelvin) == kelvin


@pytest.mark.parametrize(
    "text",
    [
        "The plan goes from 25 to 300 K.",
        "at 280, 290 and 300 K",
        "200 K above the limit",
        "x = T/300 K, y = T/(300 K), z = T − 293.15 K",
        "The run 'Oil at 300 K' in /data/300 K/oil, or in run 300 K.csv",
        "Load my oil 350 K",
        "300 K⁻¹, 300 Kg",
    ],
)
def test_what_may_be_no_temperature_stays(text):
    assert sentences_in("°C", text, ["my oil 350 K"]) == text


def test_widgets_follow_the_choice(qtbot):
    label, field, table = (
        Sentence("Settle at -5 °C"),
        TemperatureField("Set point", value=300),
        TextTable("Points"),
    )
    field.limits = (273.15, 333.15)
    table.fill(("T / K", "u(T) / K", "Remarks"), [("293.151", "0.020", "set to 293.15 K")])
    assert label.text() == "Settle at 268.15 K"

    with qtbot.assertNotEmitted(field.changed):
        temperature_unit().choose("°C")
    assert (label.text(), field.edit.text(), field.value()) == ("Settle at -5 °C", "26.85", 300)
    assert table.model().shown_header() == ["T / °C", "u(T) / K", "Remarks"]
    assert table.model().shown(table.rows[0]) == ["20.001", "0.020", "set to 20.00 °C"]
    field.edit.setText("300")
    with pytest.raises(InputError, match="from 0 to 60 °C"):
        field.value()
    temperature_unit().restore("K")
    assert temperature_unit().symbol == "°C"


def test_a_chart_moves_temperatures_but_not_their_deviations():
    series, title = (Series("data", np.array([300.0]), np.array([0.5])),), "Temperature <i>T</i> / K"
    chart = chart_in("°C", Chart("", title, "<i>T</i> / K", series, kind="deviations"))
    assert chart.x_title == "Temperature <i>T</i> / °C"
    assert (chart.series[0].x[0], chart.series[0].y[0]) == pytest.approx((26.85, 0.5))
