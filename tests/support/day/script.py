"""A day at the bench, without the terminal: from characterising the rig to the report."""

import re
import shutil

import numpy as np
from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QLineEdit

from liquidbench.acquisition import Run
from liquidbench.acquisition.sound.station import trace_of
from liquidbench.gui.widgets.clipping import clipped_text
from tests.support.day.people import pause
from tests.support.runs import GLYCOL, error_of

_SPEED = "Speed of the simulation"


class Day:
    """A subclass has what depends on the kind of rig."""

    def __init__(self, person, home, pictures=None):
        self.person, self.home, self.pictures = person, home, pictures
        self.window, self.workbench = person.window, person.window.workbench
        self.clipped, self._looks, self._size = [], 0, self.window.size()

    def look(self, name):
        pause(0.4 if self.pictures else 0.05)
        front = self.person.front
        if clipped_text(front):
            # New text may have come before its layout.
            pause(1)
        self.clipped += [f"{name}: {line}" for line in clipped_text(front)]
        assert self.window.size() == self._size or name == "failure", f"the window has grown before {name}"
        if not front.screen().geometry().contains(front.rect()) and QApplication.platformName() == "xcb":
            self.clipped.append(f"{name}: larger than the screen")
        self._looks += 1
        if self.pictures:
            front.grab().save(str(self.pictures / f"{self._looks:02d}-{name}.png"))

    def walk(self):
        self.open_rig()
        self.characterise()
        self.measure_by_hand()
        self.correct_a_reading()
        self.queue_the_night()
        self.read_the_results()
        self.fit()
        self.report()
        self.open_saved_files()
        self.person.menu("Menu", "Quit")
        self.person.wait(self.window.isHidden, "the window to close")

    def open_rig(self):
        person = self.person
        self.look("start")
        person.tab("Rig")
        person.press(self.rig)
        person.press("Test all")
        person.wait(lambda: person.text().count("answers") >= 5 and self.workbench.mode == "idle", "answers")
        self.look("rig")
        person.choose(_SPEED, "fastest")

    def characterise(self):
        person = self.person
        person.tab("Plans")
        person.press("Characterise…")
        self.fill_in(self.characterisation)
        self.look("characterisation-plan")
        person.press("Calibrate")
        person.tab("Results")
        person.read("The rig now uses this calibration")
        person.wait(lambda: re.search(r"Finished: \d+ calibration points", person.text()), "the result")
        self.look("characterisation")
        self.characterised = self.workbench.folder

    def fill_in(self, fields):
        for name, text in fields.items():
            self.person.type(name, text)
        self.person.read("can be run")

    def correct_a_reading(self):
        """Only the refractometer has typed readings."""

    def queue_the_night(self):
        person = self.person
        person.tab("Plans")
        person.choose("Shipped plans", self.night)
        person.press("Save them")
        person.name_file(self.home / "characterisation.toml")
        person.press("Use in this plan")
        person.choose("Calibrate on water", "use the stored one")
        self.fill_in({"Title": "First half", "Lot": "A&B_7%"} | self.first_half)
        self.look("night-plan")
        person.menu("Add to queue", "As it is")
        person.read("The queue has a copy as plan 1")
        self.fill_in({"Title": "Second half"} | self.second_half)
        person.menu("Add to queue", "Keep the sample")
        person.read("The queue has a copy as plan 2")
        person.press("Save as…")
        person.name_file(self.home / "night.toml")
        person.tab("Queue")
        person.wait(lambda: len(person.rows("Queue")) == 2, "both plans")
        assert person.rows("Queue")[1][5] == "nobody"
        self.look("queue")
        person.press("Start the queue")
        person.wait(lambda: [row[2] for row in person.rows("Queue")] == ["finished"] * 2, "the morning")
        person.read("not running")
        person.wait(lambda: len(self.window.queue.chart.measured) == 2, "the night's temperatures")
        self.look("morning")
        self.runs = sorted(self.window.plan_queue.folder.glob("0*"))
        for folder in self.runs:
            with Run(folder) as run:
                points = run.points()
                assert run.plan.sample.lot == "A&B_7%"
                assert len(points) == run.status().points_total and run.calibrations().characterisation
                assert all(point.accepted and abs(error_of(point)) < 2 * point.U for point in points)

    def read_the_results(self):
        person = self.person
        person.select("Queue", 0)
        person.press("Open its run")
        person.read("First half")
        person.tab("History")
        person.read("to zoom")
        self.look("history")
        person.tab("Fit")
        person.select("Points", 1)
        person.read("(k = 2)")
        person.type("Reason for rejecting", "a <b>bubble</b>", enter=True)
        person.wait(lambda: "bubble" in person.rows("Points")[1][-1], "the rejection")
        self.look("rejected")
        report = self.runs[0] / "report.html"
        person.wait(lambda: "a &lt;b&gt;bubble" in report.read_text(encoding="utf-8"), "the renewed report")
        for title in ("Coefficients", "Calibration", "Run"):
            person.tab(title)
            person.wait(lambda: "Reading the run" not in person.text(), title)
            self.look(f"results-{title.lower()}")
        person.menu("Revise", "Reprocess")
        person.press("Preview")
        person.read("Nothing is stored yet")
        self.look("reprocess")
        person.press("Close")

    def fit(self):
        person = self.person
        person.press("Analyse")
        person.read(f" {self.first_points - 1} points")
        person.menu("Merge", "A run")
        person.name_file(self.runs[1])
        person.read(f" {self.all_points - 1} points")
        self.look("fit")
        for title in ("Data", "Coefficients", "Figures", "Compare", "Derive", "Composition", "Look up"):
            person.tab(title)
            person.wait(lambda: "…\n" not in person.text() + "\n", title)
            self.look(f"analysis-{title.lower().replace(' ', '-')}")
        person.tab("Formulas")
        self.look("analysis-formulas")
        person.tab("Predict")
        for name, text in self.state.items():
            person.type(name, text)
        person.press("Predict")
        person.read("is the standard uncertainty")
        self.look("analysis-predict")

    def report(self):
        person, report, table = self.person, self.home / "paper.html", self.home / "paper.tex"
        person.press("Report…")
        person.name_file(report)
        person.read(f"Wrote {report}")
        person.menu("Export data", "LaTeX")
        person.name_file(table)
        person.read(f"Wrote {table}")
        self.look("written")
        page = report.read_text(encoding="utf-8")
        for path in (report, self.runs[0] / "report.html") if self.pictures else ():
            shutil.copy(path, self.pictures)
        assert "not fitted" in page and GLYCOL in page and "Figure 1" in page and "SIMULATED" in page.upper()
        assert table.read_text(encoding="utf-8").count("\\\\") >= self.all_points - 1

    def open_saved_files(self):
        person, folder = self.person, self.home / "saved"
        folder.mkdir()
        self.save_files(folder)
        person.tab("Raw data")
        person.press("Open folder…")
        person.name_file(folder)
        person.read("2 of 2 done, 0 refused")
        self.look("raw-data")
        person.menu("Menu", "Help")
        person.type("Search the manual", "backlash", enter=True)
        self.look("help")
        person.key(Qt.Key_Escape)
        person.tab("Start")
        person.wait(lambda: len(person.rows("Recent runs")) == 4, "the day's runs")
        self.look("evening")


class RefractometerDay(Day):
    rig, night = "Simulated refractometer, motorised", "Overnight dispersion"
    characterisation = {"Temperatures": "20", "Wavelengths": "486; 589,3", "Hold time": "60"}  # noqa: RUF012
    first_half = {"Temperatures": "24; 20", "Wavelengths": "486 589.3 656 880", "Hold time": "60"}  # noqa: RUF012
    second_half = {"Temperatures": "16"}  # noqa: RUF012
    first_points, all_points = 8, 12
    state = {"Wavelength": "532", "Temperature": "21"}  # noqa: RUF012

    def measure_by_hand(self):
        person = self.person
        person.press("Connect by hand")
        person.choose(_SPEED, "60 ×")
        person.type("Set point", "22", enter=True)
        person.choose("Liquid to load", GLYCOL)
        person.press("Load")
        person.type("Sample", GLYCOL)
        person.type("Reading to turn to", "1.45", enter=True)
        person.wait(lambda: abs(self.workbench.hands.scale_reading - 1.45) < 0.005, "the motor")
        for row, wavelength_nm in enumerate((589.3, 656), 1):
            person.type("Drum value or wavelength", str(wavelength_nm), enter=True)
            person.read(f"{wavelength_nm:.1f} nm")
            person.press("Centre")
            person.wait(person.find(QLineEdit, "Scale reading").hasFocus, "the edge to be centred")
            self.reading = round(self.workbench.hands.scale_reading, 4)
            # The second reading is mistyped.
            person.type("Scale reading", f"{self.reading + 0.0009 * (row - 1):.4f}", enter=True)
            person.wait(lambda row=row: len(person.rows("Points")) == row, "the row")
        self.look("by-hand")
        person.press("Disconnect")
        person.read("Not connected")

    def correct_a_reading(self):
        person = self.person
        with Run(self.workbench.folder) as run:
            assert error_of(run.points()[1]) > 6e-4
        person.tab("Results")
        person.select("Points", 1)
        person.menu("Revise", "Correct a reading")
        person.select("Typed readings", 1)
        person.type("Right value", f"{self.reading:.4f}", enter=True)
        person.read("Nothing is stored yet")
        person.type("Reason for correcting", "misread", enter=True)
        person.read("This is stored")
        self.look("correction")
        person.press("Close")
        with Run(self.workbench.folder) as run:
            assert [abs(error_of(point)) < 3e-4 for point in run.points()] == [True] * 2

    def save_files(self, folder):
        with Run(self.runs[0]) as run:
            for point in run.points()[:2]:
                frames = run.arrays(point.evidence)
                Image.fromarray(frames["total"].astype(np.uint16)).save(folder / f"{point.id}.png")


class SoundDay(Day):
    rig, night = "Simulated sound cell, motorised", "Overnight isotherms"
    characterisation = {"Temperatures": "300; 310", "Pressures": "0.1; 20", "Hold time": "60"}  # noqa: RUF012
    first_half = {"Temperatures": "300; 305", "Pressures": "0,1; 5; 20; 40", "Hold time": "60"}  # noqa: RUF012
    second_half = {"Temperatures": "310"}  # noqa: RUF012
    first_points, all_points = 8, 12
    state = {"Pressure": "10", "Temperature": "302"}  # noqa: RUF012

    def measure_by_hand(self):
        person = self.person
        person.press("Connect by hand")
        person.choose(_SPEED, "300 ×")
        person.press("On")
        person.choose("Liquid to load", GLYCOL)
        person.press("Load")
        person.press("Close vent")
        person.type("Sample", GLYCOL)
        person.type("Pressure to hold", "5", enter=True)
        person.wait(lambda: abs(self.workbench.readings.get("pressure_high_MPa", 0) - 5) < 0.1, "5 MPa")
        person.press("Store point")
        person.wait(lambda: len(person.rows("Points")) == 1, "the point")
        self.look("by-hand")
        person.key(Qt.Key_F12)
        person.read("Not connected")

    def save_files(self, folder):
        with Run(self.runs[0]) as run:
            for point in run.points()[:2]:
                trace = trace_of(run.arrays(point.evidence))
                times_s = trace.start_s + trace.sample_interval_s * np.arange(len(trace.values))
                columns = np.column_stack([times_s, trace.values])
                np.savetxt(
                    folder / f"{point.id}.csv", columns, delimiter=",", header="time (s),CH1 (V)", comments=""
                )
