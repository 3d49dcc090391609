import csv
import math
import shutil
import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel

from liquidbench.acquisition import Run, fit_run, reprocess_run
from liquidbench.acquisition.results.evidence import load_evidence
from liquidbench.acquisition.store.writer import RunWriter
from liquidbench.gui.views.results import LiveResults, ResultsView
from liquidbench.gui.views.results._follower import RunFollower
from liquidbench.gui.views.results._point_panel import PointPanel
from liquidbench.gui.views.results._snapshot import read_run
from liquidbench.gui.widgets.theme import theme
from tests.support.runs import short_index_plan, simulate
from tests.support.views import Person

MARKUP = "<b>=1+1</b> glycol"


@pytest.fixture(scope="module")
def finished_index_run(tmp_path_factory):
    plan = short_index_plan(
        wavelengths_nm=[436, 486, 520, 589.3, 656, 740],
        sample={"name": MARKUP, "simulate_as": "triethylene glycol"},
    )
    return simulate(plan, tmp_path_factory.mktemp("runs") / "index").folder


@pytest.fixture
def index_run(finished_index_run, tmp_path):
    return shutil.copytree(finished_index_run, tmp_path / "index")


@pytest.fixture
def series(finished_index_run, tmp_path):
    """A manual series in progress, and a function that adds a point to it."""
    with Run(finished_index_run) as run:
        model = run.points()[0]
        meta = {key: run.meta(key) for key in ("plan", "rig", "started")}
    meta |= {"state": "running", "free": True, "points_total": 0}
    with RunWriter.create(tmp_path / "series", meta) as store:

        def add(T_K, wavelength_nm, **changes):
            n = 1.445 + 4e3 / wavelength_nm**2 - 3e-4 * (T_K - 293.15)
            changes = {"value": n, "step": f"free/{store.next_point_id()}"} | changes
            store.add_point(replace(model, T_K=T_K, wavelength_nm=wavelength_nm, **changes))

        yield store, add


@pytest.fixture
def person(qtbot):
    person = Person(qtbot, ResultsView())
    yield person
    person.view.shutdown()


def points_of(folder):
    with Run(folder) as run:
        return run.points()


def shows_budget(panel, point):
    """The largest sources by name, and the rest together."""
    bars = panel.budget.lines[:-2]
    whole = math.hypot(*(u for _, u in bars)) == pytest.approx(point.u)
    return whole and bars[:-1] == list(point.budget.items())[: len(bars) - 1]


def test_a_point_is_inspected_rejected_and_restored_and_the_fit_follows(person, index_run):
    points = points_of(index_run)
    point = points[2]
    person.drop(index_run)
    person.sees("Finished: 6 of 6 points")
    table = person.named("Points")
    assert [line[3] for line in table.rows] == [f"{each.value:.6f}" for each in points]
    assert np.array_equal(person.plot.charts.points.fitted, fit_run(index_run).fitted)
    assert "SIMULATED" in person.text() and MARKUP in person.text()
    labels = [label for label in person.view.findChildren(QLabel) if MARKUP in label.text()]
    assert {label.textFormat() for label in labels} == {Qt.TextFormat.PlainText}

    person.click_point(point.id)
    person.sees(f"n = {point.value:.6f} ± {point.U:.6f}")
    panel = person.view.findChild(PointPanel)
    assert table.selected_rows() == [2]
    assert panel.details.evidence.edge.critical_px == pytest.approx(point.readings["critical_px"])
    assert shows_budget(panel, point)

    person.view.activateWindow()
    table.setFocus()
    person.wait(table.hasFocus)
    QTest.keyClick(table, Qt.Key.Key_Delete)
    assert person.named("Reason for rejecting").hasFocus()
    person.press("Reject")
    assert person.named("Reason for rejecting").placeholderText() == "Type the reason first"
    person.type("Reason for rejecting", "=a <i>bubble</i>", enter=True)
    person.sees("thermal term · 5 points")
    person.sees("Rejected: =a <i>bubble</i>")
    assert [each.reason for each in points_of(index_run) if not each.accepted] == ["=a <i>bubble</i>"]
    rows = person.plot.charts.points
    assert rows.used.tolist() == [each is not point for each in points]
    assert np.array_equal(rows.fitted[rows.used], fit_run(index_run).fitted)
    assert rows.fitted[2] == pytest.approx(point.value, abs=1e-4)

    QTest.keyClick(table, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    QTest.keyClick(table, Qt.Key.Key_Escape)  # Otherwise Qt thinks that Ctrl is still held down.
    assert QApplication.clipboard().text().splitlines()[1].split("\t")[3] == f"{point.value:.6f}"
    theme().apply(dark=True)
    assert person.plot.values.grab().toImage().pixelColor(2, 2).lightness() < 60

    person.press("Restore")
    person.sees("thermal term · 6 points")
    assert all(each.accepted for each in points_of(index_run))
    person.tab("Run")
    assert person.named("Events").rows[-1][2] == f"Point {point.id} restored."
    assert [line[2] for line in person.named("Events").rows].count(f"Point {point.id} restored.") == 1
    assert "Scale zero" in [line[0] for line in person.named("Calibrations").rows]


def test_a_sound_run_shows_traces_and_is_exported_and_reported(person, sound_run, tmp_path, cli, qtbot):
    folder = sound_run
    first, second, _ = points_of(folder)
    (folder / second.evidence).unlink()
    person.press("Open run…")
    person.answer_dialog(folder)
    person.sees("Sun's equation · 3 points")
    panel = person.view.findChild(PointPanel)

    person.named("Points").selectRow(0)
    person.sees(f"w = {first.value:.2f} ± {first.U:.2f} m/s")
    assert panel.details.evidence.echo.delay_s == pytest.approx(first.readings["delay_s"], abs=1e-11)
    near, far = (curve.yData for curve in panel.plots.close_up.item.listDataItems())
    assert np.corrcoef(near, far)[0, 1] > 0.9
    person.named("Points").selectRow(1)
    person.sees("this raw file cannot be read")
    assert shows_budget(panel, second)

    person.pick("Export", "CSV…")
    person.answer_dialog(tmp_path / "out")
    person.sees(f"Wrote {tmp_path / 'out.csv'}")
    assert (tmp_path / "out.csv").read_text().split() == cli("export", folder).out.split()
    person.pick("Export", "with calibration")
    person.answer_dialog(tmp_path / "all.csv")
    person.sees(f"Wrote {tmp_path / 'all.csv'}")
    assert "path" in {
        line["role"] for line in csv.DictReader((tmp_path / "all.csv").read_text().splitlines())
    }
    with qtbot.waitSignal(person.view.analyse_requested) as asked:
        person.press("Analyse")
    assert asked.args == [folder]

    person.press("Report…")
    person.answer_dialog(tmp_path / "page.html")
    person.view.shutdown()
    assert "SIMULATED DATA" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "background" not in [thread.name for thread in threading.enumerate()]


def test_a_run_of_another_process_is_read_only_until_that_process_ends(person, series):
    store, add = series
    person.view.open_run(store.folder)
    person.sees("There is no point yet.")
    for T_K in (290, 300, 310):
        add(T_K, 589.3)
    person.sees("thermal term · 3 points")
    assert person.plot.chart.x_title == "Temperature <i>T</i> / K"
    (curve,) = person.plot.chart.having("curve")
    assert np.polyfit(curve.x, curve.y, 1)[0] == pytest.approx(-3e-4)

    person.named("Points").selectRow(1)
    add(320, 589.3, value=None, u=None, accepted=False, reason="no edge")
    person.wait(lambda: len(person.named("Points").rows) == 4)
    assert person.named("Points").rows[3][-1] == "Not measured: no edge"
    assert person.named("Points").selected_rows() == [1]
    assert "Read-only" in person.text() and not person.button("Reject").isEnabled()

    person.view.open_run(store.folder, ours=True)
    person.sees("Running: 4 of 4 points")
    person.named("Points").selectRow(1)
    assert "Read-only" not in person.text() and person.button("Reject").isEnabled()
    store.close()
    person.sees("Interrupted")
    assert "the program ended without closing the run" in person.text()


def test_a_folder_that_is_not_a_run_is_refused_and_clears_the_view(person, index_run, tmp_path):
    person.view.open_run(index_run / "run.sqlite")
    person.sees("thermal term")
    person.view.open_run(tmp_path)
    person.sees("this is not a run")
    assert not person.named("Points").rows and person.plot.charts is None
    assert "SIMULATED" not in person.text() and not person.button("Report…").isEnabled()
    assert person.view.minimumSizeHint().width() < 1100


def test_a_banner_does_not_make_the_view_scroll(person, index_run):
    with RunWriter(index_run) as store:
        store.set_meta(state="aborted", reason="stopped by the operator")
    person.view.open_run(index_run)
    person.sees("Why it ended: stopped by the operator")
    assert not person.view.hasHeightForWidth() and person.view.minimumSizeHint().height() < 500


def test_the_compact_panel_follows_a_series_rejects_and_does_not_poll_while_hidden(qtbot, series):
    store, add = series
    person = Person(qtbot, LiveResults(), (400, 260))
    try:
        person.view.open_run(store.folder)
        add(295, 589.3)
        person.wait(lambda: person.plot.charts)
        for wavelength_nm in (450, 500, 700):
            add(295, wavelength_nm)
        person.sees("thermal term · 4 points")
        assert person.plot.chart.x_title == "Wavelength <i>λ</i> / nm" and "SIMULATED" in person.text()
        assert person.view.size().toTuple() == (400, 260)
        person.press("Residuals")
        assert person.plot.residuals.isVisible() and not person.plot.values.isVisible()

        person.named("Points").selectAll()
        person.type("Reason for rejecting", "wrong bottle", enter=True)
        person.sees("There is no accepted point to fit.")
        person.press("Restore 4 points")
        person.sees("thermal term · 4 points")

        follower = person.view.findChild(RunFollower)
        person.view.hide()
        person.wait(lambda: not follower.jobs.busy)
        add(295, 800)
        follower.poll()
        assert not follower.jobs.busy
        person.view.show()
        person.sees("thermal term · 5 points")
        person.view.clear()
        assert person.plot.charts is None and "SIMULATED" not in person.text()
    finally:
        person.view.shutdown()


def test_unchanged_points_are_not_fitted_again_and_outliers_have_their_point_numbers(series):
    store, add = series
    add(280, 589.3, role="zero")
    add(280, 589.3, accepted=False, reason="spilt")
    noise = np.random.default_rng(1).normal(0, 1e-5, 20)
    noise[7] += 1e-3
    for step, error in enumerate(noise):
        add(280 + step, 589.3, value=1.45 - 3e-4 * step + error)
    first = read_run(store.folder, "", 0).results
    assert [entry.id for entry in first.entries if "outlier?" in entry.cells[-1]] == [10]
    assert any(warning.endswith("point 10.") for warning in first.summary.fit.warnings)
    assert read_run(store.folder, first.checksum, 0).results is None
    add(301, 589.3)
    assert len(read_run(store.folder, first.checksum, 0).results.entries) == 22


def test_evidence_follows_the_method_of_a_reprocessing(index_run):
    reprocess_run(index_run, method="paper")
    with Run(index_run) as run:
        point = run.points()[0]
        evidence = load_evidence(run, point)
    assert evidence.edge.method == "paper"
    assert evidence.edge.offset_px(evidence.field.crosshair_px) == pytest.approx(point.readings["offset_px"])


def test_a_file_that_cannot_be_renewed_after_a_rejection_is_named(person, index_run):
    (index_run / "results.csv").unlink()
    (index_run / "results.csv" / "in the way").mkdir(parents=True)
    person.view.open_run(index_run)
    person.wait(lambda: person.named("Points").rows)
    person.named("Points").selectRow(0)
    person.type("Reason for rejecting", "a bubble", enter=True)
    person.sees("results.csv is out of date")
