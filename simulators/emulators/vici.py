"""A VICI universal electric actuator on a valve with two positions."""

from ..emulator import LineEmulator

__all__: list[str] = []

_PROCESSING_S = 0.01
_MOVE_S = 0.145


class ViciEmulator(LineEmulator):
    """It starts with the older wording and with replies to moves, which are the harder case."""

    byte_time_s = 10 / 9600
    is_serial = True
    terminator = b"\r"
    mode = 1

    def power_on(self) -> None:
        self.settings = {"IFM": 1, "LG": 1}

    def handle(self, line: bytes) -> None:
        text, name = line.strip(b"\n").decode("latin-1"), self.options.get("device_id", "")
        prefix = f"/{name or 'Z'}" if self.options.get("rs485") else name
        if text.startswith(prefix) and (command := text.removeprefix(prefix)):
            for answer in self._answer(command):
                self.reply(f"{name or chr(0)}{answer}\r".encode("latin-1"), _PROCESSING_S)

    def _answer(self, command: str) -> list[str]:
        opens = self.options.get("open_position", "B")
        position, other = ("A", "B") if self.world.valve_is_switched_open() == (opens == "A") else ("B", "A")
        match command:
            case "VR":
                return ["MUA_MAIN_F_PRE", "May 26 2022"]
            case "AM":
                return [f"AM = {self.mode}" if self.settings["LG"] else f"AM{self.mode}"]
            case "CP":
                return [f'Position is "{position}"' if self.settings["LG"] else f"CP{position}"]
            case "IFM0" | "IFM1" | "IFM2" | "LG0" | "LG1":
                self.settings[command[:-1]] = int(command[-1])
                return [command]
            case "GOA" | "GOB" | "GO" | "TO":
                if (wanted := command[2:] or other) != position:
                    self.world.switch_valve(wanted == opens)
                    self.occupy(_MOVE_S)
                return [f"CP{wanted}"] if self.settings["IFM"] else []
            case "LRN":
                for stop in "BA":
                    self.world.switch_valve(stop == opens)
                return []
        return ["Bad command"]
