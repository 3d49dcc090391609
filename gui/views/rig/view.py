"""The rig's instruments as a list to choose from, test and work, beside the text of its file."""

from concurrent.futures import Future
from functools import partial

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedLayout, QWidget

from ....acquisition.events import Event, InstrumentState, LiveFrame
from ....config.errors import ConfigError
from ....config.loading import parse_rig
from ....config.rig import Rig
from ....config.rig_keys import SIMULATED_PORT, probe_quantity
from ....drivers.bench import check_rig
from ...jobs.background import Background
from ...jobs.rig_jobs import Examined
from ...jobs.workbench import Workbench
from ...widgets.basic import Banner, Card, Label, ShortLabel, button, invitation, menu_button
from ...widgets.dialogs import choose_file
from ...widgets.file_editor import FileEditor
from ...widgets.layout import column, panel, row, scrolled, split
from ._choices import foreign_keys, optional_instruments, ports, ports_for, shipped_rigs
from ._instrument import InstrumentCard

__all__: list[str] = []

_READINGS_MS = 1000


class RigView(QWidget):
    open_wanted = Signal(str)

    def __init__(self, workbench: Workbench) -> None:
        super().__init__()
        self._workbench = workbench
        self._background = Background(self)
        self._shown: Rig | None = None
        self._ports: list[str] = []
        self._mode = workbench.mode
        self._asked: Future[dict[str, str]] | None = None
        self.cards: dict[str, InstrumentCard] = {}
        self.editor, self.mistake = FileEditor("rig"), Banner()
        self.title, self._file_name = ShortLabel("", "title"), ShortLabel("", "muted")
        self._unsaved = Label("not saved", "warning")
        self._add = menu_button("Add instrument", {})
        self._additions = self._add.menu()
        self.limits = Label("", wrap=True)
        self._test_all = button("Test all", lambda: workbench.test(list(self.cards)))
        saves = (button("Save", self.editor.save), button("Save as…", self.editor.save_as))
        shipped = {words: partial(self.open_wanted.emit, name) for name, words in shipped_rigs().items()}
        opener = menu_button("Open", {"A file…": self.choose_file} | shipped)
        self._hint = ShortLabel("", "muted")
        self._list = column(Card("Limits", self.limits), None, spacing=6)
        self._cards_panel = panel(self._list)

        heading = row(self.title, self._add, self._test_all)
        heading.setStretch(0, 1)
        instruments = panel(column(heading, self._hint, self.mistake, scrolled(self._cards_panel), spacing=6))
        file = Card("Rig file", self.editor, row(opener, None, *saves))
        file.header.setStretch(1, 0)
        file.header.addWidget(self._file_name, 1)
        file.header.addWidget(self._unsaved)
        ways = [button("Open a file…", self.choose_file, "primary"), *map(button, shipped, shipped.values())]
        self._pages = QStackedLayout(self)
        self._pages.addWidget(
            invitation(
                "No rig is open", "A rig file names the instruments, their ports and the limits.", *ways
            )
        )
        self._pages.addWidget(split("rig view", (instruments, 880), (file, 458)))

        self.editor.replaced.connect(self._read_text)
        self.editor.saved.connect(self._saved)
        self.editor.failed.connect(workbench.refused)
        self.editor.when_free = workbench.when_idle
        workbench.is_file_current = self.editor.is_current
        workbench.changed.connect(self._follow)
        workbench.event_received.connect(self._show_event)
        timer = QTimer(self, interval=_READINGS_MS)
        timer.timeout.connect(self.refresh_readings)
        timer.start()
        self._follow()

    def choose_file(self) -> None:
        choose_file(self, "Open a rig file", lambda path: self.open_wanted.emit(str(path)))

    def showEvent(self, event: QShowEvent) -> None:
        self._background.run(ports, self._offer_ports, lambda _: None, key="ports")
        self.refresh_readings()

    def shutdown(self) -> None:
        self._background.shutdown()

    def refresh_readings(self) -> None:
        workbench = self._workbench
        if not self.isVisible() or not workbench.is_reading:
            return
        for card in self.cards.values():
            card.show_telemetry(workbench.readings, workbench.is_regulating)
        if self._asked is None or self._asked.done():
            self._asked = workbench.command(lambda manual: manual.read_states(), self._show_readings)

    def _show_readings(self, readings: dict[str, str]) -> None:
        for name, reading in readings.items():
            self.cards[name].reading.setText(reading)

    def _show_event(self, event: Event) -> None:
        match event:
            case Examined():
                self.cards[event.name].show_finding(event.finding)
            case InstrumentState(ok=True):
                self.cards[event.name].show_state("connected", "good", event.text)
            case InstrumentState():
                self.cards[event.name].show_state("fault", "error", problem=event.text)
            case LiveFrame() if self._workbench.mode == "run" and event.wavelength_nm:
                self.cards["monochromator"].reading.setText(f"{event.wavelength_nm:.1f} nm")
                self.cards["camera"].reading.setText(f"exposure {1000 * event.frame.exposure_s:.4g} ms")

    def _read_text(self) -> None:
        """The open rig is the one in the text, or none if the text has a mistake."""
        editor, rig = self.editor, None
        self._cards_panel.setEnabled(False)
        try:
            parsed = parse_rig(editor.toPlainText(), editor.source)
            self._show_rig(parsed)
            check_rig(parsed, editor.source)
            rig = parsed
            self.mistake.clear()
        except ConfigError as error:
            self.mistake.show_error(error)
        self._workbench.set_rig(rig, str(editor.path or editor.source))

    def _saved(self) -> None:
        self._workbench.rig_file = str(self.editor.path)
        self._workbench.changed.emit()

    def _show_rig(self, rig: Rig) -> None:
        before, self._shown = self._shown, rig
        if before is None or _card_names(before) != _card_names(rig):
            for card in self.cards.values():
                card.hide()
                card.deleteLater()
            self.cards = {name: InstrumentCard(self._workbench, rig, name) for name in rig.instruments}
            for card in self.cards.values():
                card.device_chosen.connect(self._set_device)
                card.port_chosen.connect(self._set_port)
                self._list.insertWidget(self._list.count() - 2, card)
            before = None
        for name, card in self.cards.items():
            card.show_instrument(rig, ports_for(rig, self._ports))
            if before and before.instruments[name] != rig.instruments[name]:
                card.show_state("not connected", "idle")
        self._additions.clear()
        for name in sorted(optional_instruments(rig).keys() - rig.instruments.keys()):
            self._additions.addAction(name.replace("_", " ").capitalize(), partial(self.add_instrument, name))
        self.title.setText(rig.name)
        self.limits.setText(_limits_in_words(rig))
        self._cards_panel.setEnabled(True)

    def _offer_ports(self, found: list[str]) -> None:
        if found != self._ports:
            self._ports = found
            if self._shown and self._cards_panel.isEnabled():
                self._show_rig(self._shown)

    def add_instrument(self, name: str) -> None:
        assert self._shown is not None
        port = SIMULATED_PORT if self._shown.simulated else ""
        self.editor.set_key(("instruments", name), {"port": port} | optional_instruments(self._shown)[name])
        self._read_text()

    def _set_device(self, name: str, driver: str) -> None:
        assert self._shown is not None
        if driver:
            for key in foreign_keys(self._shown.instruments[name], driver):
                self.editor.set_key(("instruments", name, key), None)
            self.editor.set_key(("instruments", name, "driver"), driver)
        else:
            self.editor.set_key(("instruments", name), None)
        self._read_text()

    def _set_port(self, name: str, port: str) -> None:
        if self._workbench.mode == "idle":
            self.editor.set_key(("instruments", name, "port"), port)
            self._read_text()

    def _follow(self) -> None:
        workbench, editor = self._workbench, self.editor
        idle = workbench.mode == "idle"
        if idle and self._mode in ("manual", "run", "watch"):
            for card in self.cards.values():
                if not card.problem.text():
                    card.show_state("not connected", "idle")
        self._mode = workbench.mode
        for card in self.cards.values():
            card.set_editable(idle)
        editor.setReadOnly(not idle)
        self._add.setEnabled(idle and workbench.rig is not None and not self._additions.isEmpty())
        self._test_all.setEnabled(idle and workbench.rig is not None)
        self._pages.setCurrentIndex(bool(editor.source))
        self._file_name.setText(editor.source)
        self._unsaved.setVisible(editor.is_modified)
        hints = {
            "idle": "Choose each device and its port, and test it. Connect by hand to use the controls.",
            "manual": "Connected. Disconnect to change devices or ports.",
            "run": "A plan has the instruments, so their controls are locked.",
            "watch": "The rig is read until it is safe. Disconnect to change devices or ports.",
        }
        self._hint.setText(hints.get(workbench.mode, "Trying the instruments…"))


def _limits_in_words(rig: Rig) -> str:
    limits = rig.limits
    span = f"{limits.min_temperature_K:g} to {limits.max_temperature_K:g} K"
    has_gauge = any(probe_quantity(probe) == "pressure" for probe in rig.probes)
    pressure = f", or above {limits.max_pressure_MPa:g} MPa" if has_gauge else ""
    return (
        f"The outputs are switched off outside {span}"
        f"{pressure}. An instrument's watchdog acts after {rig.supervision.watchdog_s:g} s "
        "of silence. Software does not replace a hardware cut-out."
    )


def _card_names(rig: Rig) -> object:
    return rig.kind, list(rig.instruments)
