"""A Teledyne ISCO D-series controller with one pump, on DASNET."""

import re

from ...config.rig import Fault
from ..emulator import LineEmulator
from ..world import PumpCommand

__all__: list[str] = []

_PROCESSING_S = 0.02
_MPA_PER_UNIT = {"PSI": 0.00689476, "BAR": 0.1, "ATM": 0.101325, "KPA": 0.001}
_ML_MIN_PER_UNIT = {"ML/MIN": 1.0, "ML/HR": 1 / 60, "UL/MIN": 0.001, "UL/HR": 0.001 / 60}
_MODEL_OF_STROKE_ML = {68: "65D", 103: "100DM", 266: "260D", 507: "500D", 1015: "1000D"}
_HIGHEST_FLOW_ML_MIN = 25.0
_FRAME = re.compile(rb"(\d)R(?: |0([0-9A-F]{2})(.+))([0-9A-F]{2})", re.DOTALL)
_SETTING = re.compile(r"(MAXPRESSA|MINPRESSA|MFLOWA|PRESS)=(\d+\.?\d*)")
_PROBLEM_LETTERS = {"": "-", "empty": "E", "full": "B", "over pressure": "O"}
_INVALID = "PROBLEM=INVALID COMMAND"


class IscoEmulator(LineEmulator):
    """What follows a power cut is not documented. Here it stops, and forgets its limit and its units."""

    byte_time_s = 10 / 9600
    is_serial = True
    terminator = b"\r"
    busy_replies = 0
    """So many frames are answered with 'busy'."""

    def power_on(self) -> None:
        self.syringe = self.world.connect_syringe()
        stroke_mL = min(_MODEL_OF_STROKE_ML, key=lambda each: abs(each - self.syringe.stroke_mL))
        self.model = _MODEL_OF_STROKE_ML[stroke_mL]
        self.is_remote = self.holds_pressure = False
        self.pressure_unit, self.flow_unit = "PSI", "ML/HR"
        self.values = {"PRESS": 0.0, "MINPRESSA": 0.0, "MAXPRESSA": self.syringe.rated_MPa}
        self.values["MFLOWA"] = _HIGHEST_FLOW_ML_MIN
        self.syringe.drive(None)

    def handle(self, line: bytes) -> None:
        found = _FRAME.fullmatch(line)
        if not found or int(found[1]) != self.options.get("unit", 6):
            return
        message = found[3] or b""
        if (sum(line[:-2]) + int(found[4], 16)) % 256 or len(message) % 256 != int(found[2] or b"0", 16):
            return
        self._apply_faults()
        if self.busy_replies:
            self.busy_replies -= 1
            head = "B "
        else:
            answer = self._answer(message.decode("latin-1").replace(" ", ""))
            head = f"R0{len(answer) % 256:02X}{answer}" if answer else "R "
        self.reply(f"{head}{-sum(head.encode()) % 256:02X}\r".encode(), _PROCESSING_S)

    def _apply_faults(self) -> None:
        faults = self.faults
        self.syringe.freeze_gauge(bool(faults) and faults.active("frozen_sensor"))
        if faults and faults.active("open_sensor"):
            self.syringe.drive(None)
        if self.syringe.cuts_link():
            at_s, for_s = self.clock.now() - faults.origin_s, self.world.settings.mended_after_s
            faults.schedule(Fault(instrument=self.name, kind="unplug", at_s=at_s, duration_s=for_s))

    def _answer(self, message: str) -> str:
        if (answer := self._query(message)) is not None:
            return answer
        if message in ("REMOTE", "LOCAL"):
            self.is_remote = message == "REMOTE"
            self.syringe.drive(None)
            return ""
        setting = _SETTING.fullmatch(message)
        if not (
            setting or message.startswith("UNITSA=") or message in ("CONSTPRESS", "RUN", "STOP", "CLEAR")
        ):
            return _INVALID
        if not self.is_remote:
            return "PROBLEM=LOCAL MODE"
        return self._set(setting[1], float(setting[2])) if setting else self._command(message)

    def _command(self, message: str) -> str:
        unit = message.removeprefix("UNITSA=")
        if unit in _MPA_PER_UNIT:
            self.pressure_unit = unit
        elif unit in _ML_MIN_PER_UNIT:
            self.flow_unit = unit
        elif message == "CONSTPRESS":
            self.holds_pressure = True
        elif message == "RUN":
            self._run()
        elif message in ("STOP", "CLEAR"):
            self.values["PRESS"] *= message == "STOP"
            self.syringe.drive(None)
        else:
            return _INVALID
        return ""

    def _set(self, name: str, number: float) -> str:
        """The text for a value out of range is not known, so such a value is dropped without a word."""
        value = number * self._scale(name)
        lowest = 0.1 * self.options.get("lowest_bar", 0.0) if name == "PRESS" else 0.0
        highest = {"MFLOWA": _HIGHEST_FLOW_ML_MIN, "PRESS": self.values["MAXPRESSA"]}
        if lowest - 1e-9 <= value <= highest.get(name, self.syringe.rated_MPa):
            self.values[name] = value
            if self.syringe.is_running():
                self._run()
        return ""

    def _run(self) -> None:
        values = self.values
        # In its other mode it delivers whatever the pressure, up to the limit.
        target_MPa = values["PRESS"] if self.holds_pressure else 2 * self.syringe.rated_MPa
        self.syringe.drive(
            PumpCommand(target_MPa, values["MAXPRESSA"], values["MFLOWA"]), self.power_until_s()
        )

    def _scale(self, name: str) -> float:
        return _ML_MIN_PER_UNIT[self.flow_unit] if "FLOW" in name else _MPA_PER_UNIT[self.pressure_unit]

    def _query(self, message: str) -> str | None:
        match message:
            case "":
                return ""
            case "G&":
                return self._everything()
            case "RSVP":
                return "READY"
            case "IDENTIFY":
                return f"SERIES=1240-024, MODEL {self.model} PUMP, REV 1.10"
            case "UNITSA":
                return f"PRESSA={self.pressure_unit},FLOWA={self.flow_unit},"
            case "MAXPRESSA" | "MINPRESSA":
                return f"{message}={self.values[message] / self._scale(message):.1f}"
            case "MFLOWA":
                return f"FLOWA={self.values[message] / self._scale(message):.3f}"
            case "SETPRESSA":
                return f"PRESSA={self.values['PRESS'] / self._scale(message):.1f}"
            case "PRESSA":
                return f"PRESSA={self.syringe.read().gauge_MPa / self._scale(message):.1f}"
            case "VOLA":
                return f"VOLA={self.syringe.read().volume_mL:.2f}"
        return None

    def _everything(self) -> str:
        reading, counts_per_psi = self.syringe.read(), 2.5 if self.model == "65D" else 5.0
        counts = round(reading.gauge_MPa / _MPA_PER_UNIT["PSI"] * counts_per_psi)
        flow, volume = round(reading.flow_mL_min * 1e7), round(reading.volume_mL * 1e6)
        problem = (
            "N" if self.faults and self.faults.active("open_sensor") else _PROBLEM_LETTERS[reading.problem]
        )
        state = f"{'R' if self.syringe.is_running() else 'S'},{'R' if self.is_remote else 'L'},{problem}"
        absent = " 0000000000, 0000000000,S,L,-"
        return (
            f"={counts: 06d}, 00000, 00000,{' 00000,' * 5} 000,{flow: 011d},{volume: 011d},{state},"
            f"{absent},{absent},{flow: 011d},{counts: 06d},{volume: 011d}"
        )
