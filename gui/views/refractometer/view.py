"""Frame, needle, profile and index, live."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QShortcut

from ....acquisition.events import LiveFrame
from ....acquisition.kind import RigKind
from ....analysis.printing import plus_minus
from ....drivers.registry import driver_class
from ...jobs.workbench import Workbench
from ...widgets.basic import Card, PlainLabel, ShortLabel, button
from ...widgets.fitted_label import FittedLabel
from ...widgets.layout import column, panel, row, split
from ..live.controls import ManualControl, SetPoint
from ..live.gauge import NeedleGauge, scale_around
from ..live.readout import Readout
from ..live.trend import temperature_trend
from ..live.view import LiveView
from ._camera import CameraView
from ._controls import ExposureControl, KnobControl, WavelengthControl
from ._entry import RowEntry
from ._hands import FINE_TURN, RefractometerHands
from ._magnifier import Magnifier
from ._picture import SATURATED, levels_of
from ._profile import ProfilePlot

__all__: list[str] = []

_NEEDLE = scale_around(0.0, 0.5, 150.0, (-100, -30, -10, -3, -1, 0, 1, 3, 10, 30, 100))
_HOT_SHARE = 0.002
"""This share of a region's pixels may be hot pixels, which saturate in any long exposure."""


class RefractometerView(LiveView):
    live_event = LiveFrame
    diagrams = ("refractometer-rig", "edge")
    steps = (
        "Put water on the prism. Turn the knob up from lower readings, until the edge is centred.",
        "Type the scale reading, and press Zero on water.",
        "Load the sample. For each wavelength, centre the edge, type the reading and press Enter.",
        "For many temperatures or wavelengths, start a plan under Plans. This view then shows it live.",
    )
    instrument_controls = {"monochromator": WavelengthControl, "camera": ExposureControl, "knob": KnobControl}  # noqa: RUF012

    def __init__(self, workbench: Workbench, kind: RigKind) -> None:
        super().__init__(workbench, kind, Readout("Index, relative to vacuum", "n"))
        self.camera, self.magnifier, self.profile = CameraView(), Magnifier(), ProfilePlot()
        self.needle = NeedleGauge("Distance of the edge from the crosshair", _NEEDLE)
        self.offset = FittedLabel("", "stale", grows=True)
        self.advice = FittedLabel("", "muted")
        self.light = ShortLabel("", "muted")
        self.saturation = PlainLabel("Saturated: shorten the exposure", "error")
        self.entry, self.hands = RowEntry(workbench, kind), RefractometerHands(workbench)
        self.trend = temperature_trend(workbench)
        self.set_point = SetPoint(workbench)
        self.trend.body.addWidget(self.set_point)
        self.exposure = ExposureControl(workbench)
        find = button("Find field", self._find_field, tip="Find the region and the crosshair in the frame")
        self.motor = KnobControl(workbench)
        self._camera_controls = panel(column(row(self.exposure, ManualControl(workbench, find)), self.motor))

        plots = split("refractometer plots", (self.profile, 215), (self.trend, 200), vertical=True)
        middle = split("refractometer middle", (self._camera_card(), 450), (plots, 472))
        top = split("refractometer top", (self._needle_card(), 570), (self.readout, 352))
        rows = split("refractometer rows", (top, 126), (middle, 420), vertical=True)
        self.arrange(panel(column(rows, self.hands)), self.entry)

        self.camera.field_moved.connect(self._move_field)
        workbench.refused.connect(self.camera.release)
        self.readout.went_stale.connect(self._clear_needle)
        self.hands.scale_moved.connect(self._copy_reading)
        self.hands.centred.connect(self._offer_row)
        for keys, steps in (
            ("Alt+Left", -1),
            ("Alt+Right", 1),
            ("Alt+Shift+Left", -20),
            ("Alt+Shift+Right", 20),
        ):
            QShortcut(keys, self, lambda steps=steps: self.hands.turn(steps * FINE_TURN))
        self.clear()

    def follow(self) -> None:
        workbench = self.workbench
        self.camera.set_movable(workbench.manual is not None)
        self.camera.placeholder.setText(
            "Waiting for the first frame…"
            if workbench.mode not in ("idle", "watch")
            else "Connect by hand, or start a plan."
        )
        for controls in (self._camera_controls, self.set_point):
            controls.setVisible(workbench.mode != "run")
        if workbench.rig and self.suits_rig and workbench.control is None:
            has_drum = driver_class(workbench.rig.instruments["monochromator"].driver).by_hand
            self.entry.prepare(has_drum=has_drum)
            self.hands.drum.setVisible(has_drum)
            knob = workbench.rig.instruments.get("knob")
            self.motor.setVisible(bool(knob and not driver_class(knob.driver).by_hand))

    def clear(self) -> None:
        for part in (self.camera, self.magnifier, self.profile, self.light):
            part.clear()
        self.saturation.hide()
        self._clear_needle()

    def _camera_card(self) -> Card:
        card = Card("Camera", self.camera, self._camera_controls)
        card.body.setStretch(1, 1)
        card.header.setStretch(1, 0)
        card.header.addWidget(self.light, 1)
        card.header.addWidget(self.saturation)
        self.light.setMinimumHeight(self.saturation.sizeHint().height())
        return card

    def _needle_card(self) -> Card:
        self.offset.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        words = column(FittedLabel("Edge from the crosshair / px", "heading"), self.advice, spacing=0)
        heading = row(words, self.offset)
        heading.setStretch(0, 4)
        heading.setStretch(1, 3)
        gauge = column(heading, self.needle, spacing=2)
        gauge.setStretch(0, 1)
        gauge.setStretch(1, 2)
        return Card("", row(self.magnifier, gauge, spacing=12, stretch=1))

    def draw(self, live: LiveFrame) -> None:
        levels = levels_of(live.frame)
        self.camera.show_frame(live, levels)
        place = self.camera.crosshair.pos()
        self.magnifier.show_frame(live, levels, (place.x(), place.y()))
        self.profile.show_frame(live)
        x0, y0, x1, y1 = live.region or live.edge.roi
        self.saturation.setVisible(bool(np.mean(levels[y0:y1, x0:x1] == SATURATED) > _HOT_SHARE))
        light = f"{live.wavelength_nm:.1f} nm" if live.wavelength_nm else "wavelength not known"
        self.light.setText(f"{light} · {1000 * live.frame.exposure_s:.4g} ms")
        self.entry.show_wavelength(live.wavelength_nm)
        self._show_needle(live)
        self._show_index(live, light)

    def _show_needle(self, live: LiveFrame) -> None:
        offset_px = live.offset_px
        self.needle.show_value(offset_px)
        if offset_px is None:
            self.offset.show_text("—", "stale")
            why = "There is no crosshair yet." if live.edge.ok else "There is no edge to follow."
            self.advice.show_text(why, "muted" if self.is_too_early(has_signal=live.edge.ok) else "caution")
            return
        self.offset.show_text(f"{offset_px:+.2f} px".replace("-", "−"), "readout")
        sides = ("left of", "right of") if live.edge.orientation == "vertical" else ("above", "below")
        where = "on" if _NEEDLE.within(offset_px) else sides[offset_px > 0]
        self.advice.show_text(f"The edge is {where} the crosshair.", "muted")

    def _show_index(self, live: LiveFrame, light: str) -> None:
        sample_K = self.workbench.history.newest.get("sample_K")
        conditions = [light, *([f"{sample_K:.2f} K"] if sample_K else [])]
        remarks = [*filter(None, [live.edge.reason]), *live.edge.warnings, *live.flags]
        if self.is_too_early(has_signal=live.edge.ok):
            self.readout.show_value(None, " · ".join(conditions), ["The run needs no edge yet"], calm=True)
            return
        if live.n is None or live.U_n is None:
            if live.offset_px is not None and self.workbench.mode == "manual":
                missing = "scale reading" if live.wavelength_nm else "drum value, and press Enter"
                remarks.append(f"Type the {missing}.")
            self.readout.show_value(None, " · ".join(conditions), remarks)
            return
        if self.workbench.mode == "manual":
            conditions.append(f"scale at {self.entry.reading.edit.text()}")
        self.readout.show_value(plus_minus(live.n, live.U_n), " · ".join(conditions), remarks)

    def _clear_needle(self) -> None:
        self.needle.show_value(None)
        self.offset.show_text("—", "stale")
        self.advice.clear()

    def _move_field(self, region: tuple[int, int, int, int], crosshair_px: tuple[float, float]) -> None:
        self.workbench.command(
            lambda manual: manual.set_field(region, crosshair_px), lambda _: self.camera.release()
        )

    def _find_field(self) -> None:
        self.workbench.command(lambda manual: manual.find_field())

    def _offer_row(self, reading: float) -> None:
        """Enter then stores the row."""
        self.entry.reading.edit.setModified(False)
        self._copy_reading(reading)
        if self.workbench.manual:
            self.entry.reading.setFocus()

    def _copy_reading(self, reading: float) -> None:
        """Not into a number that is being typed."""
        edit = self.entry.reading.edit
        if self.workbench.manual and not (edit.hasFocus() and edit.isModified()):
            was_selected = edit.hasSelectedText()
            edit.setText(f"{reading:.4f}")
            if was_selected:
                edit.selectAll()
