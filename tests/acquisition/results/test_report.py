import math
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from lxml import html

from liquidbench.acquisition import Run, fit_run, run_table, set_accepted
from liquidbench.acquisition.points import SHIFTS
from liquidbench.acquisition.results.calibration_points import calibration_charts, calibration_points
from liquidbench.acquisition.results.columns import table_of_points
from liquidbench.acquisition.results.history import history_of, read_extremes
from liquidbench.acquisition.store.writer import RunWriter
from liquidbench.analysis import fit_table
from tests.support.runs import csv_rows, rig_for, short_index_plan, short_sound_plan, simulate

pytestmark = pytest.mark.xdist_group("report")


@pytest.fixture(scope="module")
def index_run(tmp_path_factory):
    plan = short_index_plan(wavelengths_nm=[436, 486, 589.3, 656], fit="cauchy")
    return simulate(plan, tmp_path_factory.mktemp("runs") / "index").folder


@pytest.fixture(scope="module")
def tripped_run(tmp_path_factory):
    plan, rig = (
        short_sound_plan(temperatures_K=[297, 400]),
        rig_for("sound", ("heaters", "unplug", 2700, None)),
    )
    return simulate(plan, tmp_path_factory.mktemp("runs") / "sound", rig=rig).folder


def test_rejecting_a_point_brings_the_report_up_to_date_and_it_opens_with_the_result(index_run, tmp_path):
    folder = shutil.copytree(index_run, tmp_path / "run")
    (folder / "report.html").write_text("the earlier report")
    with Run(folder) as run:
        first, *_, last = run.points()
    set_accepted(folder, last.id, False, "a <bubble>")
    page = html.fromstring((folder / "report.html").read_bytes())
    headings = page.xpath("//h2/text()")
    assert headings[:4] == ["Summary", "Fit", "Uncertainty budget", "Limits of the budget"]
    assert headings[-3:] == ["Sample", "Run", "Instruments"] and {"History", "Method"} < set(headings)
    assert f"Rejected: point {last.id} (a <bubble>)." in page.xpath("//ul[@class='warnings']/li/text()")
    fit = fit_run(folder)
    assert set(fit.printed_parameters().values()) <= set(page.xpath("//td/text()"))
    assert page.xpath("//p[@class='result']/text()")[0].startswith("n = 1.45")
    assert page.xpath("//table[.//th='No.']//tr[1]/td/text()")[:2] == ["1", str(first.id)] != ["1", "1"]
    shares = page.xpath("//table[.//th='Source']//td[4]/text()")
    assert sum(map(float, shares)) == pytest.approx(100, abs=1)
    for name in ("cauchy-fit", "cauchy-deviations", "history"):
        assert "<!-- rejected" in (folder / "report-figures" / f"{name}.svg").read_text(encoding="utf-8")
    with Run(folder) as run:
        assert not run.stale_files()


def test_a_report_has_one_unit_of_temperature_and_keeps_it_when_it_is_written_again(index_run, cli, tmp_path):
    folder = shutil.copytree(index_run, tmp_path / "run")

    def temperatures(unit):
        page = html.fromstring((folder / "report.html").read_bytes())
        column = page.xpath("//table[.//th='No.']//th/text()").index(f"T / {unit}")
        return page.body.text_content(), list(
            map(float, page.xpath(f"//table[.//th='No.']//td[{column + 1}]/text()"))
        )

    assert cli("report", folder).status == 0
    text, kelvins = temperatures("K")
    assert not re.search(r"\d °C", text) and "uncertainty." not in text and "prism's apex angle" in text
    assert cli("report", folder, "--temperature-unit", "C").status == 0
    with Run(folder) as run:
        last = run.points()[-1]
    set_accepted(folder, last.id, False, "a draught of 290 K")
    text, celsius = temperatures("°C")
    assert celsius == pytest.approx([each - 273.15 for each in kelvins], abs=1e-6)
    assert set(re.findall(r"[23]\d\d[.\d]* K", text)) == {"290 K"}
    assert "°C" in (folder / "report-figures" / "history.svg").read_text(encoding="utf-8")
    assert "no unit of temperature" in cli("report", folder, "--temperature-unit", "F").err


def test_fit_draws_a_run_s_rejected_points_and_keeps_the_rows_numbers(index_run, cli, tmp_path):
    folder = shutil.copytree(index_run, tmp_path / "run")
    with Run(folder) as run:
        first, *others = run.points()
    set_accepted(folder, first.id, False, "a bubble", report=False)
    command = ("fit", "cauchy", folder, "--json", "--exclude", "1")
    drawn = cli(*command, "--plot", tmp_path / "fit.svg", "--report", tmp_path / "fit.html")
    assert drawn.status == 0 and drawn.out == cli(*command).out
    assert "<!-- rejected" in (tmp_path / "fit.svg").read_text(encoding="utf-8")
    page = html.fromstring((tmp_path / "fit.html").read_bytes())
    left_out = page.xpath("//table[.//th='row']//tr[td='not fitted']/td[1]/text()")
    assert left_out == ["1", str(len(others) + 1)]
    coefficients = fit_table("cauchy", run_table(folder), exclude="1").printed_parameters()
    assert set(coefficients.values()) <= set(page.xpath("//td/text()"))


def test_a_run_s_table_is_the_same_when_it_is_read_in_parts(index_run, tmp_path, monkeypatch):
    folder = shutil.copytree(index_run, tmp_path / "run")
    with RunWriter(folder) as store:
        last = store.points()[-1].with_flags(["drifting"])
        store.change_point(replace(last, readings={**last.readings, SHIFTS: {"bubble": 1e-5}}), "a test")
    monkeypatch.setattr("liquidbench.acquisition.results.columns._BATCH", 3)
    with Run(folder) as run:
        whole, in_parts = table_of_points(run, run.points()), run_table(run)
    assert list(in_parts["shift_n_bubble"]) == [0, 0, 0, 1e-5] and list(in_parts) == list(whole)
    assert all(list(in_parts[name]) == list(whole[name]) for name in whole)


def test_the_history_marks_points_prompts_and_the_trip(tripped_run):
    with Run(tripped_run) as run:
        temperature, pressure, power = history_of(run, read_extremes(run))
        events, points, rows = run.events(), run.points(), list(run.telemetry())
    (marks,), (prompts,) = pressure.having("measured"), temperature.having("prompt")
    assert list(marks.keys) == [p.id for p in points] and list(marks.y) == [p.p_MPa for p in points]
    assert prompts.x.size == sum(text.startswith("Asked") for *_, text in events) > 0
    assert 60 * power.having("trip")[0].x[0] == pytest.approx(2700, abs=400)
    (inner,) = (each for each in power.series if each.label == "inner")
    assert np.nanmax(inner.y) == max(row.values.get("inner_W", 0) for row in rows)


def test_the_telemetry_is_exported_whole_and_never_over_the_results(tripped_run, cli, tmp_path):
    rows = csv_rows(cli("export", tripped_run, "--telemetry").out)
    with Run(tripped_run) as run:
        for row, stored in zip(rows, run.telemetry(), strict=True):
            assert (float(row.pop("time_s")), row.pop("simulated")) == (
                pytest.approx(stored.time_s, abs=1e-3),
                "true",
            )
            assert {name: float(text) for name, text in row.items() if text} == stored.values
    for name, *flags in (("t.csv", "--telemetry"), ("t.tex",), ("points.csv",)) * 2:
        assert cli("export", tripped_run, "--out", tmp_path / name, *flags).status == 0
    assert (
        "part of a run" in cli("export", tripped_run, "--telemetry", "--out", tripped_run / "results.csv").err
    )
    assert (
        "--telemetry writes CSV or xlsx" in cli("export", tripped_run, "--telemetry", "--format", "latex").err
    )


def test_the_latex_table_states_the_uncertainties_of_the_conditions(tripped_run, cli):
    text = cli("export", tripped_run, "--format", "latex").out
    with Run(tripped_run) as run:
        point, stated = run.points()[-1], run.rig.uncertainty
    assert f"{point.T_K:.3f} & {point.p_MPa:.3f} & {point.value:.2f} & {point.U:.2f} \\\\" in text
    u_T, u_p = (text.split(f"$u$(${symbol}$) = ")[1].split("~")[0].split(" to ") for symbol in "Tp")
    assert float(u_T[0]) == pytest.approx(stated.temperature_K, rel=0.1)
    assert list(map(float, u_p)) == pytest.approx(
        [stated.pressure_low_MPa, stated.pressure_high_MPa], rel=0.3
    )


def test_a_calibrations_residuals_are_those_after_it_and_show_a_wrong_reading(index_run, tmp_path):
    folder = shutil.copytree(index_run, tmp_path / "run")
    with Run(folder) as run:
        found = calibration_points(run)
        scale, zero = calibration_charts(run, found)
    assert {each.point.role for each in found} >= {"pixel_scale", "zero"}
    assert max(abs(each.residual) for each in found) < 1e-4 < abs(found[0].point.value - found[0].reference)
    assert scale.x_title.endswith("px") and abs(zero.having("data")[0].y.mean()) < 0.1
    wrong = found[2].point
    with RunWriter(folder) as store:
        readings = {**wrong.readings, "scale_reading": wrong.readings["scale_reading"] + 1e-3}
        store.change_point(replace(wrong, readings=readings, accepted=False), "mistyped")
        again = calibration_points(store)
        (mark,) = calibration_charts(store, again)[0].having("off_scale")
    assert again[2].residual == pytest.approx(1e-3, rel=0.1) and mark.y == [math.inf]
