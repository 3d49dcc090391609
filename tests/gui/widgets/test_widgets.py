"""The window's small parts, each by itself."""

import math
import threading

import numpy as np
import pytest
from hypothesis import given, strategies as st
from PySide6.QtCore import QLocale, Qt

from liquidbench.config import load_plan
from liquidbench.gui.jobs._telemetry import TelemetryHistory
from liquidbench.gui.jobs.background import Background
from liquidbench.gui.run_folders import new_run_folder, recent_runs, remember_run, runs_folder
from liquidbench.gui.views.plans._values import format_values, parse_values
from liquidbench.gui.widgets.fields import NumberField
from liquidbench.gui.widgets.text_table import TextTable
from tests.support.runs import changed

PLAN = load_plan("glycol-dispersion")


@pytest.mark.parametrize("locale", ["de_DE", "en_US", "ar_EG"])
def test_comma_and_point_are_the_same_in_any_locale(qtbot, locale):
    field = NumberField("Reading", "K")
    qtbot.addWidget(field)
    field.setLocale(QLocale(locale))
    for text in ("1,5", "1.5", " +1,500 ", "15e-1"):
        field.edit.clear()
        qtbot.keyClicks(field.edit, text)
        assert field.value() == 1.5


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,5", (1.5,)),
        ("1, 5", (1, 5)),
        ("1,5;2.5 3,", (1.5, 2.5, 3)),
        ("-5 TO 5 step 2,5; 40", (-5, -2.5, 0, 2.5, 5, 40)),
    ],
)
def test_lists_of_values(text, values):
    assert changed(PLAN, temperatures_C=parse_values(text)).temperatures_C == values


@given(
    st.lists(st.integers(-200, 900), min_size=1)
    | st.builds(range, st.integers(20, 30), st.integers(0, 9), st.just(-2))
)
def test_a_list_reads_back_as_it_is_shown(tenths):
    values = [tenth / 10 for tenth in tenths]
    assert changed(PLAN, temperatures_C=parse_values(format_values(values))).temperatures_C == tuple(values)


def test_a_long_history_stays_small_and_keeps_spikes_and_gaps():
    history = TelemetryHistory()
    for row in range(20_000):
        values = {} if 5000 <= row < 6000 else {"sample_K": 400.0 if row == 12_345 else 300.0 + math.sin(row)}
        history.add(5.0 * row, values)
    times_s, kelvins = history.whole("sample_K")
    assert times_s.size <= 1024 and (times_s[0], times_s[-1]) == (0, 99_995)
    assert np.nanmax(kelvins) == 400 and times_s[np.nanargmax(kelvins)] == pytest.approx(5 * 12_345, abs=400)
    assert np.isnan(kelvins[(times_s > 25_500) & (times_s < 29_500)]).all()
    assert not np.isnan(kelvins[times_s > 30_500]).any()
    assert history.recent("sample_K")[1][-1] == 300.0 + math.sin(19_999)


def test_background_jobs_report_on_the_qt_thread_and_newer_ones_win(qtbot):
    background, gate, seen = Background(), threading.Event(), []

    def note(outcome):
        seen.append((outcome, threading.current_thread()))

    background.run(gate.wait, note, note, key="a")
    background.run(lambda: "superseded", note, note, key="a")
    background.run(threading.current_thread, note, note, key="a")
    background.run(lambda: 1 / 0, pytest.fail, note)
    gate.set()
    qtbot.waitUntil(lambda: not background.busy, timeout=60_000)
    (worker, here), (error, _) = seen
    assert here is threading.main_thread() is not worker and isinstance(error, ZeroDivisionError)
    background.shutdown()
    assert not worker.is_alive()


def test_a_run_s_folder_is_new_and_stays_in_the_runs_folder():
    first = new_run_folder("../../up: a/b\\c, ß" + "x" * 500, simulated=True)
    first.mkdir(parents=True)
    assert first.parent == runs_folder() and first.name.endswith("simulated")
    assert not new_run_folder("../../up: a/b\\c, ß" + "x" * 500, simulated=True).exists()
    remember_run(first)
    assert recent_runs() == [first]


def test_a_narrow_table_wraps_its_headings_and_its_text_before_it_scrolls(qtbot):
    qtbot.addWidget(table := TextTable("Table"))
    table.fill(
        ("Standard uncertainty of the value", "T / K", "Remarks"), [("0.1", "300.15", "a long remark " * 9)]
    )
    table.resize(300, 300)
    table.show()
    qtbot.waitUntil(lambda: table.rowHeight(0) > 3 * table.fontMetrics().height())
    headings = [table.model().headerData(place, Qt.Horizontal, Qt.DisplayRole) for place in range(2)]
    assert (
        headings == ["Standard uncertainty\nof the value", "T / K"]
        and not table.horizontalScrollBar().maximum()
    )
