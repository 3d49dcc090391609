"""One instrument: its device and port, its state and reading, and its manual controls."""

from collections.abc import Mapping

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QWidget

from ....acquisition.kind import kind_of
from ....config.rig import Rig
from ....drivers.diagnosis import Finding
from ...jobs.workbench import Workbench
from ...remedies import title_of, with_probe_names
from ...widgets.basic import Card, PlainLabel, Sentence, button
from ...widgets.containers import show_lines
from ...widgets.fields import Choice
from ...widgets.fitted_label import FittedLabel
from ...widgets.layout import row
from ...widgets.temperature import temperature_unit
from ..live.controls import SetPoint
from ._choices import devices_for, is_by_hand, optional_instruments

_NONE = ""
_LONGEST_READING = 70


class InstrumentCard(Card):
    device_chosen = Signal(str, str)
    """The instrument and the driver, which is empty to remove the instrument."""
    port_chosen = Signal(str, str)

    def __init__(self, workbench: Workbench, rig: Rig, name: str) -> None:
        super().__init__()
        self.name, self._kind = name, kind_of(rig)
        self._is_main_output = name == self._kind.temperature_instrument
        self._instrument = rig.instruments[name]
        self.device, self.port = (
            Choice(f"Device of the {title_of(name).lower()}"),
            Choice(f"Port of the {title_of(name).lower()}"),
        )
        self.port.setEditable(True)
        self.port.setInsertPolicy(Choice.InsertPolicy.NoInsert)
        self.port.setCompleter(None)  # pyright: ignore[reportArgumentType]
        if edit := self.port.lineEdit():
            edit.setPlaceholderText("port or VISA address")
            edit.editingFinished.connect(self._emit_port)
        self.test = button(
            "Test",
            lambda: workbench.test([name]),
            tip="Open it and take one reading. Nothing is switched on.",
        )
        self.state, self.reading = PlainLabel(), FittedLabel(lines=2)
        self.state.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.identity, self.problem = Sentence("", "muted"), Sentence("", "wrong")
        make_control = self._kind.load("view").instrument_controls.get(name)
        self.control: QWidget | None = make_control(workbench) if make_control else None
        if self._is_main_output:
            self.control = SetPoint(workbench)
        grid = QGridLayout()
        grid.setHorizontalSpacing(8)
        grid.setVerticalSpacing(5)
        title = FittedLabel(title_of(name), "heading")
        choices = row(self.device, self.port, self.test)
        choices.setStretch(0, 4)
        choices.setStretch(1, 3)
        grid.addWidget(title, 0, 0)
        grid.addLayout(choices, 0, 1, 1, 2)
        grid.addWidget(self.state, 1, 0, Qt.AlignmentFlag.AlignVCenter)
        grid.addWidget(self.reading, 1, 1, 1, 1 if self.control else 2)
        if self.control:
            grid.addWidget(self.control, 1, 2)
        grid.addWidget(self.identity, 2, 1, 1, 2)
        grid.addWidget(self.problem, 3, 1, 1, 2)
        grid.setColumnMinimumWidth(0, 122)
        grid.setColumnMinimumWidth(2, 390)
        grid.setColumnStretch(1, 1)
        self.body.addLayout(grid)
        self.body.setContentsMargins(12, 8, 12, 8)
        self.device.activated.connect(lambda: self.device_chosen.emit(name, self.device.currentData()))
        self.port.activated.connect(self._emit_port)
        self.show_state("not connected", "idle")

    def show_instrument(self, rig: Rig, ports: list[str]) -> None:
        self._instrument = instrument = rig.instruments[self.name]
        removal = {_NONE: "None: remove it"} if self.name in optional_instruments(rig) else {}
        self.device.offer(devices_for(rig, self.name) | removal, instrument.driver)
        self.port.offer({port: port for port in ports}, instrument.port)
        self.port.setEditText(instrument.port)

    def set_editable(self, editable: bool) -> None:
        self.device.setEnabled(editable)
        self.port.setEnabled(editable and not is_by_hand(self._instrument.driver))
        self.test.setEnabled(editable)

    def show_state(self, state: str, look: str, reading: str = "", problem: str = "") -> None:
        self.state.show_text(state, look)
        self.reading.setText(with_probe_names(reading))
        self.problem.setText(with_probe_names(problem))
        self.problem.setVisible(bool(problem))
        show_lines(self.identity)

    def show_finding(self, finding: Finding) -> None:
        is_long = len(finding.reading) > _LONGEST_READING
        if finding.ok:
            self.show_state("answers", "good", "" if is_long else finding.reading)
        else:
            words = (
                finding.left_on,
                finding.problem,
                *finding.advice,
                finding.left_on and "Make safe switches it off.",
            )
            state = "failed" if finding.error else "may be on"
            self.show_state(state, "error", "", " ".join(filter(None, words)))
        show_lines(self.identity, with_probe_names(finding.reading) if is_long else "", finding.identity)

    def show_telemetry(self, values: Mapping[str, float], is_regulating: bool | None) -> None:
        parts = []
        for key, value in values.items():
            name, _, unit = key.rpartition("_")
            if unit == "K":
                value, unit = value - temperature_unit().zero_K, temperature_unit().symbol
            if unit == "W" and self._is_main_output:
                parts.append(f"{name} {value:.0f} W")
            elif unit != "W" and name in (self.name, *self._instrument.probes):
                own = {"MPa": "pressure", "mL": "volume"}.get(unit, "liquid")
                label = own if name == self.name else title_of(name).lower()
                parts.append(f"{label} {value:.2f} {unit.replace('percent', '%')}")
            elif name == "target" and self._is_main_output:
                parts.append(f"set point {value:.2f} {unit}")
        if self._is_main_output and is_regulating is False:
            parts.append("output off")
        if parts:
            self.reading.setText(" · ".join(parts))

    def _emit_port(self) -> None:
        if (port := self.port.currentText().strip()) != self._instrument.port:
            self.port_chosen.emit(self.name, port)
