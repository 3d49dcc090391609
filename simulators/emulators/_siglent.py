"""What Siglent's two command sets share: the time base, the memory, the trigger and the descriptor."""

import struct
from abc import abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ._scope import Grid, ScopeEmulator, fastest_rate_Hz
from ._scpi_grammar import ScpiError

INPUTS = ("C1", "C2", "C3", "C4")
MEASUREMENTS = {"PKPK": "span", "MAX": "max", "MIN": "min", "MEAN": "mean", "RMS": "rms"}

_TIME_SCALES_S = [float(f"{step}e{power}") for power in range(-10, 4) for step in (1, 2, 5)][1:]
_DESCRIPTOR_BYTES = 346


class SiglentEmulator(ScopeEmulator):
    """The sign of the delay is unconfirmed. Here a positive one moves the record later."""

    integer_form = "d"
    channel_name = "C"
    default_trigger = "C2"
    stale_stop_s = 0.12
    needs_pause_after_queries = True
    divisions: ClassVar[int]
    codes_per_division: ClassVar[int]
    fastest_Hz: ClassVar[float]

    @abstractmethod
    def depths(self) -> dict[str, int]:
        """The memory depths that it takes now, from the smallest."""

    def reset(self) -> None:
        super().reset()
        self._depth_step = -1
        self._has_new_shot = False

    def depth(self) -> tuple[str, int]:
        return list(self.depths().items())[self._depth_step]

    def set_depth(self, text: str) -> None:
        names = [name.upper() for name in self.depths()]
        if text.upper() not in names:
            raise ScpiError(-224)
        if self.running == "run":  # Otherwise it is ignored, without an error.
            self._depth_step = names.index(text.upper())

    def shares_converter(self) -> bool:
        return any(self.state["shown", first] and self.state["shown", first + 1] for first in (1, 3))

    def rate_Hz(self) -> float:
        by_memory_Hz = fastest_rate_Hz(self.depth()[1] / (self.divisions * self.state["time scale"]))
        return min(by_memory_Hz, self.fastest_Hz / (2 if self.shares_converter() else 1))

    def grid(self) -> Grid:
        screen_s, rate_Hz = self.divisions * self.state["time scale"], self.rate_Hz()
        points = max(round(screen_s * rate_Hz), 1)
        return Grid(self.source, self.state["delay"] - screen_s / 2, 1 / rate_Hz, points)

    def follow_sweep(self) -> None:
        sweep = self.state["sweep"]
        if sweep == "STOP":
            self.stop()
        else:
            self.start("single" if sweep.startswith("SING") else "run")

    def take_due_shot(self, forced: bool = False) -> bool:
        is_taken = super().take_due_shot(forced)
        self._has_new_shot |= is_taken
        return is_taken

    def take_new_shot_flag(self) -> str:
        self.take_due_shot()
        was_set, self._has_new_shot = self._has_new_shot, False
        return str(int(was_set))

    def trigger_status(self) -> str:
        return "Stop" if self.seems_stopped() else "Auto" if self.state["sweep"] == "AUTO" else "Ready"

    def codes(self, channel: int, first: int, step: int, count: int, finer: int = 1) -> NDArray[np.float64]:
        """Every `step`th sample from `first`; all if `count` is 0. Codes are `finer` than a byte's."""
        self.seems_stopped()
        volts = self.recorded(self.grid()._replace(channel=channel))[first :: max(step, 1)][: count or None]
        divisions = (volts + self.state["offset", channel]) / self.state["scale", channel]
        return np.clip(np.rint(divisions * self.codes_per_division * finer), -128 * finer, 128 * finer - 1)

    def descriptor(self, channel: int, fields: dict[int, tuple[str, float]]) -> bytes:
        """WAVEDESC, with these further fields by their offsets."""
        state, grid, data = self.state, self.grid(), bytearray(b"WAVEDESC".ljust(_DESCRIPTOR_BYTES, b"\0"))
        common = {
            36: ("i", _DESCRIPTOR_BYTES),
            116: ("i", grid.points),
            120: ("i", grid.points),
            176: ("f", grid.interval_s),
            324: ("h", _TIME_SCALES_S.index(state["time scale"])),
            328: ("f", state["probe", channel]),
        }
        for offset, (form, value) in (common | fields).items():
            struct.pack_into(f"<{form}", data, offset, value)
        return bytes(data)
