"""The rig's instruments as a list to choose from, test and work, beside its file as forms and as text."""

from concurrent.futures import Future
from functools import partial

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedLayout, QTabWidget, QWidget

from ....acquisition.events import Event, InstrumentState, LiveFrame
from ....config.errors import ConfigError
from ....config.loading import parse_rig
from ....config.rig import Rig
from ....config.rig_keys import SIMULATED_PORT
from ....drivers.bench import check_rig
from ...jobs.background import Background
from ...jobs.rig_jobs import Examined
from ...jobs.workbench import Workbench
from ...remedies import title_of, with_probe_names
from ...widgets.basic import Banner, Card, PlainLabel, ShortLabel, button, menu_button
from ...widgets.dialogs import choose_file
from ...widgets.file_editor import FileEditor
from ...widgets.fitted_label import FittedLabel
from ...widgets.key_form import TEXT_TAB, explain_mistakes
from ...widgets.layout import column, columns, panel, row, scrolled
from ...widgets.welcome import Overview, Welcome
from ..live.trend import temperature_trend
from ._choices import foreign_keys, optional_instruments, ports, ports_for, shipped_rigs, supported_devices
from ._forms import LimitsForm, ProbesForm, UncertaintyForm
from ._instrument import InstrumentCard

__all__: list[str] = []

_READINGS_MS = 1000
_STEPS = (
    "Start from a new rig of your kind, and choose each device and its port.",
    "Press Test all. It switches nothing on. No driver has met real hardware, so check each reading.",
    "State the limits, the probes' certificates and the uncertainties, and save the file.",
)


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
        self._unsaved = PlainLabel("not saved", "warning")
        self._add = menu_button("Add instrument", {})
        self._additions = self._add.menu()
        self.limits, self.probes, self.uncertainties = LimitsForm(), ProbesForm(), UncertaintyForm()
        self._forms = {"Limits": self.limits, "Probes": self.probes, "Uncertainties": self.uncertainties}
        self._forms_have_file = self._forms_are_stale = False
        self.tabs = QTabWidget()
        self.tabs.setMinimumWidth(400)
        for title, form in self._forms.items():
            self.tabs.addTab(scrolled(form), title)
            form.edited.connect(self._set_key)
            form.refused.connect(partial(self._read_text, into_forms=False))
        self.tabs.addTab(self.editor, TEXT_TAB)
        self.probes.restructured.connect(self._set_keys)
        self._test_all = button("Test all", lambda: workbench.test(list(self.cards)))
        saves = (button("Save", self.editor.save), button("Save as…", self.editor.save_as))
        shipped = {words: partial(self.open_wanted.emit, name) for name, words in shipped_rigs().items()}
        opener = menu_button("Open", {"A file…": self.choose_file} | shipped)
        self._hint = FittedLabel("", "muted")
        self._trend = temperature_trend(workbench)
        self._trend.plot.setMinimumHeight(130)
        self._list = column(self._trend, spacing=6, stretch=0)
        self._cards_panel = panel(self._list)

        heading = row(self.title, self._add, self._test_all)
        heading.setStretch(0, 1)
        instruments = panel(column(heading, self._hint, scrolled(self._cards_panel), self.mistake, spacing=6))
        instruments.setMinimumWidth(790)
        file = Card("Rig file", self.tabs, row(opener, None, *saves))
        file.header.setStretch(1, 0)
        file.header.addWidget(self._file_name, 1)
        file.header.addWidget(self._unsaved)
        ways = [button("Open a file…", self.choose_file, "primary"), *map(button, shipped, shipped.values())]
        self._pages = QStackedLayout(self)
        about = "A rig file names the instruments, their ports and the limits."
        devices = Overview(("Instrument", "Devices that have a driver"), supported_devices)
        self._pages.addWidget(Welcome("No rig is open", about, ways, _STEPS, devices))
        self._pages.addWidget(columns("rig view", (instruments, 880), (file, 458)))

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
        self._fill_forms()

    def shutdown(self) -> None:
        self._background.shutdown()

    def refresh_readings(self) -> None:
        workbench = self._workbench
        self._show_hint()
        if not self.isVisible() or not workbench.is_reading:
            return
        for card in self.cards.values():
            card.show_telemetry(workbench.readings, workbench.is_regulating)
        if self._asked is None or self._asked.done():
            self._asked = workbench.command(lambda manual: manual.read_states(), self._show_readings)

    def _show_readings(self, readings: dict[str, str]) -> None:
        for name, reading in readings.items():
            self.cards[name].reading.setText(with_probe_names(reading))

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

    def _read_text(self, *, into_forms: bool = True) -> None:
        """The open rig is the one in the text, or none if the text or a form has a mistake."""
        editor, rig, forms = self.editor, None, self._forms.values()
        mistake, wrong = "", set[str]()
        self._cards_panel.setEnabled(False)
        # A form can correct its own mistake, but not one in a text that it has not been filled from.
        self._forms_have_file = not into_forms
        try:
            parsed = parse_rig(editor.toPlainText(), editor.source)
            self._show_rig(parsed)
            self._forms_have_file = True
            self._forms_are_stale |= into_forms
            self._fill_forms()
            check_rig(parsed, editor.source)
            rig = parsed
        except ConfigError as error:
            labels = {key: label for form in forms for key, label in form.labels.items()}
            is_filled = self._forms_have_file and not self._forms_are_stale
            mistake, wrong = explain_mistakes(error, editor.source, labels if is_filled else {})
        unread = [] if into_forms else [text for form in forms for text in form.mistakes.values()]
        for form in forms:
            form.mark(wrong)
        if unread or mistake:
            self.mistake.show_error("\n".join(unread) or mistake)
        else:
            self.mistake.clear()
        self._workbench.set_rig(None if unread else rig, str(editor.path or editor.source))

    def _fill_forms(self) -> None:
        """Only when they can be seen, since it would delay every other use of a rig."""
        if self._forms_are_stale and self._shown and self.isVisible():
            self._forms_are_stale = False
            for form in self._forms.values():
                form.show_rig(self._shown)

    def _set_key(self, key: str, value: object) -> None:
        if self._workbench.mode == "idle" and self._forms_have_file:
            self.editor.set_key(key.split("."), value)
            self._read_text(into_forms=False)

    def _set_keys(self, values: dict[str, object]) -> None:
        for key, value in values.items():
            self.editor.set_key(key.split("."), value)
        self._read_text()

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
                self._list.insertWidget(self._list.count() - 1, card)
            before = None
        for name, card in self.cards.items():
            card.show_instrument(rig, ports_for(rig, self._ports))
            if before and before.instruments[name] != rig.instruments[name]:
                card.show_state("not connected", "idle")
        self._additions.clear()
        for name in sorted(optional_instruments(rig).keys() - rig.instruments.keys()):
            self._additions.addAction(title_of(name), partial(self.add_instrument, name))
        self.title.setText(rig.name)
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
        for form in self._forms.values():
            form.setEnabled(idle and self._forms_have_file)
        self._add.setEnabled(idle and workbench.rig is not None and not self._additions.isEmpty())
        self._test_all.setEnabled(idle and workbench.rig is not None)
        self._pages.setCurrentIndex(bool(editor.source))
        self._file_name.setText(editor.source)
        self._unsaved.setVisible(editor.is_modified)
        self._show_hint()

    def _show_hint(self) -> None:
        workbench = self._workbench
        hints = {
            "idle": "Choose each device and its port, and test it. Connect by hand to use the controls.",
            "manual": "Connected. Disconnect to change devices, ports or limits.",
            "run": "A plan has the instruments, so their controls are locked.",
            "watch": "The rig is read until it is safe. Disconnect to change devices or ports.",
        }
        if workbench.mode in ("manual", "run") and not workbench.readings:
            self._hint.setText("Disconnecting…" if workbench.is_ending else "Connecting…")
        else:
            self._hint.setText(hints.get(workbench.mode, "Trying the instruments…"))


def _card_names(rig: Rig) -> object:
    return rig.kind, list(rig.instruments)
