"""A Numato USB board of 16 relays with the classic firmware. One of them opens a spring-closed valve."""

from ..emulator import LineEmulator

__all__: list[str] = []

_PROCESSING_S = 0.002
_RELAYS = "0123456789ABCDEF"


class NumatoEmulator(LineEmulator):
    terminator = b"\r"

    def power_on(self) -> None:
        self.others_on: set[int] = set()
        self.world.switch_valve(False)

    def handle(self, line: bytes) -> None:
        command = line.strip(b"\n")
        answer = self._answer(command.decode("latin-1").split())
        self.reply(command + b"\n\r" + (answer.encode() + b"\n\r" if answer else b"") + b">", _PROCESSING_S)

    def _answer(self, words: list[str]) -> str:
        wired = self.options.get("relay", 0)
        on = self.others_on | ({wired} if self.world.valve_is_switched_open() else set())
        match words:
            case ["ver"]:
                return "00000008"
            case ["id", "get"]:
                return self.options.get("board_id") or "00000000"
            case ["relay", "readall"]:
                return f"{sum(1 << relay for relay in on):04x}"
            case ["relay", "read", name] if name in tuple(_RELAYS):
                return "on" if _RELAYS.index(name) in on else "off"
            case ["relay", "on" | "off" as verb, name] if name in tuple(_RELAYS):
                if (relay := _RELAYS.index(name)) == wired:
                    self.world.switch_valve(verb == "on")
                else:
                    (self.others_on.add if verb == "on" else self.others_on.discard)(relay)
        return ""
