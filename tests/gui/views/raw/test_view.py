import cv2
import numpy as np
import pytest

from liquidbench.analysis.files import TableOptions
from liquidbench.gui.views.analysis._source import read_source
from liquidbench.gui.views.raw import RawDataView
from liquidbench.gui.views.raw._plots import RawPlots
from tests.support import frames, traces
from tests.support.runs import csv_rows
from tests.support.views import Person

OFFSETS_PX, SPEEDS_M_S = {2: -20.0, 10: 15.0}, {1: 1500.0, 2: 1520.0}


@pytest.fixture
def folder(tmp_path):
    folder, rng = tmp_path / "shots", np.random.default_rng(0)
    folder.mkdir()
    for number, offset in OFFSETS_PX.items():
        counts = frames.Scene(offset=offset).render(rng)
        cv2.imwrite(str(folder / f"shot{number}.png"), (255 * (counts / 7000) ** (1 / 2.2)).astype(np.uint8))
    (folder / "shot11.png").write_bytes(b"not a picture")
    for number, speed in SPEEDS_M_S.items():
        trace = traces.Scene(speed, far=-0.6, rate_Hz=80e6, end_s=50e-6).trace(rng)
        columns = np.column_stack([trace.times_s, trace.values])
        np.savetxt(
            folder / f"scope{number}.csv", columns, delimiter=",", header="Time (s),CH1 (V)", comments=""
        )
    return folder


def test_a_folder_is_measured_again_with_each_setting_and_its_table_is_saved(qtbot, folder, tmp_path, cli):
    person = Person(qtbot, RawDataView())
    try:
        person.drop(folder)
        person.sees("3 of 3 done, 1 refused")
        table, plots = person.named("Results of the files"), person.view.findChild(RawPlots)
        assert [line[0] for line in table.rows] == ["shot2.png", "shot10.png", "shot11.png"]
        person.type("Gamma", "22", enter=True)
        assert "out of range" in person.text() and not person.button("Save table").isEnabled()
        person.type("Gamma", "2,2", enter=True)
        person.sees("Edge at x")
        plots.handles[1].setPos(100, 116)
        plots.handles[1].sigPositionChangeFinished.emit(plots.handles[1])
        person.type("Region's left", "30", enter=True)
        person.sees("3 of 3 done")
        person.pick("Save table", "CSV")
        person.answer_dialog(tmp_path / "edges.csv")
        person.sees("Wrote")
        rows = csv_rows((tmp_path / "edges.csv").read_text(encoding="utf-8"))
        for row, offset in zip(rows, OFFSETS_PX.values(), strict=False):
            assert float(row["offset_px"]) == pytest.approx(16 + offset, abs=0.3) and row["gamma"] == "2.2"
        region = rows[0]["roi"].replace("; ", ",")
        (record,) = cli("edge", folder / "shot2.png", "--gamma", 2.2, "--roi", region, "--json").records
        assert region.startswith("30,") and float(rows[0]["critical_px"]) == pytest.approx(
            record["critical_px"]
        )
        assert "damaged" in rows[2]["reason"]

        person.choose("Kind of file", "Traces")
        person.type("Near distance", "20", enter=True)
        person.sees("Give both reflector distances")
        person.type("Far distance", "29.875", enter=True)
        person.choose("Polarity", "inverted")
        person.sees("2 of 2 done, 0 refused")
        assert [float(line[3]) for line in table.rows] == pytest.approx(list(SPEEDS_M_S.values()), abs=0.05)
        plots.handles[1].setRegion((33, 36))
        person.sees("2 of 2 done, 2 refused")
        person.press("Find gates")
        person.sees("far echo inverted")
    finally:
        person.view.shutdown()


def test_analysis_hands_on_photographs_traces_and_their_folders(folder, saved):
    np.save(folder / "frame.npy", np.ones((40, 60)))
    for path in (folder, folder / "shot2.png", folder / "scope1.csv", folder / "frame.npy"):
        assert read_source(path, TableOptions()).is_raw
    assert not read_source(saved("T/K,p/MPa,w_m_s\n300,1,1600\n320,9,1560\n"), TableOptions()).is_raw
