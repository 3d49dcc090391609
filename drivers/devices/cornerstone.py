"""Newport/Oriel Cornerstone 130 and 260 monochromators, over RS-232.

Use a straight cable. The wavelength recorded is the one read back. The shutter is closed while the grating
turns. Commands that overwrite the stored calibration are never sent.

Evidence: manuals; a user's RS-232 bytes; timings over USB.

Unconfirmed:

- The handshake at power-up, and whether `HANDSHAKE 0` is acknowledged: it is always sent, and the input
  drained.
- That a classic unit on RS-232 answers only once a move is over: the position is read back as well. Its echo
  may be as late as its answer. `ABORT` is not used.
- The identity of a B unit: give `generation` if it lacks the B.
- `GRAT n` on B units: `GRATING n` and `IDLE?` are sent, which are known only from a USB driver.
"""

import math
import re
from itertools import pairwise
from typing import Literal, Self

from numpy.polynomial.polynomial import polyval
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from ...config.files import Section
from ..errors import BadReplyError, DeviceError, SettingError
from ..link_driver import LinkDriver, LinkSettings
from ._no_checksum import ask_until_agreed, identify

__all__: list[str] = []

_REPLY_S = 2.0
_MOVE_S = 20.0
_GRATING_S = 30.0
_FILTER_S = 10.0
_IDENTITY_S = 12.0  # a killed program may have left a grating change under way
_SHUTTER_S = 0.2
_ATTEMPTS = 2

_NUMBER = re.compile(rb"-?\d{1,6}(\.\d{1,6})?")
_GRATING = re.compile(rb"[1-3],\d+,[ -~]*")
_DIGIT = re.compile(rb"\d")
_CODE = re.compile(rb"\d{1,2}")
_SHUTTER = re.compile(rb"[OC]")
_UNITS = re.compile(rb"(?i)NM|UM|WN")

_OUT_OF_TRAVEL, _NO_ACCESSORY, _ALREADY_THERE = 3, 6, 7
_ERRORS = {
    0: "system error",
    1: "unknown command",
    2: "bad parameter",
    _OUT_OF_TRAVEL: "the wavelength is outside this grating's travel",
    _NO_ACCESSORY: "the accessory is missing",
    8: "homing failed",
    10: "system error",
}


class Band(Section):
    """A grating or filter, used from this wavelength up to the next band."""

    number: int = Field(ge=1, le=6)
    """Its position in the monochromator."""
    from_nm: NonNegativeFloat = 0.0
    """The wavelength from which it is used."""


class CornerstoneSettings(LinkSettings):
    generation: Literal["classic", "B"] | None = None
    """By default "B" if its identity has 130B or 260B."""
    echo: bool = True
    """Whether it echoes commands. A B unit can have that off."""
    gratings: tuple[Band, ...] = ()
    """As `[{ number = 1 }, { number = 2, from_nm = 700 }]`. Without any, the grating stays where it is."""
    filters: tuple[Band, ...] = ()
    """The same for the order filters."""
    output_port: Literal[1, 2] | None = None
    """The exit port of a 260."""
    tolerance_nm: PositiveFloat = 0.1
    """How far from the request the nearest motor step may be."""
    wavelength_correction_nm: tuple[float, ...] = ()
    """From `calibrate-wavelength`: coefficients in ascending powers of the indicated wavelength. The sum is
    added to it.
    """

    @model_validator(mode="after")
    def _bands_ascend(self) -> Self:
        for key, bands in (("gratings", self.gratings), ("filters", self.filters)):
            if any(low.from_nm >= high.from_nm for low, high in pairwise(bands)):
                raise ValueError(f"list the {key} in ascending order of from_nm.")
        if any(band.number > 3 for band in self.gratings):
            raise ValueError("gratings are numbered 1 to 3.")
        return self


class Cornerstone(LinkDriver[CornerstoneSettings]):
    """It does not report a power cut, so each call checks grating, filter, wavelength and shutter."""

    title = "Cornerstone 130/260 monochromator"
    settings_model = CornerstoneSettings
    if_silent = (
        "It needs a straight cable. A classic unit may be listening to its hand controller (press LOCAL), "
        "or to GPIB if that spoke first (switch it off and on)."
    )

    _is_b = False
    _wanted_nm: float | None = None
    _indicated_nm = math.nan
    _shutter: bytes | None = None

    def synchronise(self) -> None:
        self.recognise(identify(self.channel, b"INFO?\r\n", "Cornerstone", _IDENTITY_S))
        named = "B" if re.search(r"(130|260)-?B\b", self.identity) else "classic"
        self._is_b = (self.settings.generation or named) == "B"
        self._refuse_what_it_lacks()
        self.channel.write(b"HANDSHAKE 0\r\n")
        self.channel.drain(0.3)
        self._send("UNITS NM")
        if self._ask("UNITS?", _UNITS).upper() != b"NM":
            raise BadReplyError(self.name, "it does not change to nanometres", "Switch it off and on.")
        self._ask("STB?", _CODE)

    def _refuse_what_it_lacks(self) -> None:
        """It would not answer the queries for them, which looks like a bad cable."""
        if re.search(r"Cornerstone ?130", self.identity):
            if self.settings.output_port:
                raise SettingError(self.name, "a Cornerstone 130 has one exit", "Remove `output_port`.")
            if any(band.number > 2 for band in self.settings.gratings):
                raise SettingError(self.name, "a Cornerstone 130 has two gratings", "Correct `gratings`.")

    def status(self) -> str:
        def read() -> str:
            indicated_nm = ask_until_agreed(self.channel, self._position_nm)
            grating = self._ask("GRAT?", _GRATING)[:1].decode()
            shutter = "open" if self._ask("SHUTTER?", _SHUTTER) == b"O" else "closed"
            return f"{self._calibrated(indicated_nm):.2f} nm, grating {grating}, shutter {shutter}"

        return self.transact(read, attempts=_ATTEMPTS)

    def set_wavelength(self, wavelength_nm: float) -> float:
        if not 0 < wavelength_nm < 1e5:
            raise SettingError(self.name, f"{wavelength_nm} nm is no wavelength")
        previous, self._wanted_nm = self._wanted_nm, wavelength_nm
        try:
            self.transact(self._apply_wanted_state, attempts=_ATTEMPTS)
        except SettingError:
            self._wanted_nm = previous
            raise
        return self._calibrated(self._indicated_nm)

    def set_shutter(self, is_open: bool) -> None:
        self._shutter = b"O" if is_open else b"C"
        self.transact(self._apply_wanted_state, attempts=_ATTEMPTS)

    def _apply_wanted_state(self) -> None:
        if self._wanted_nm is not None:
            target_nm = self._uncalibrated(self._wanted_nm)
            grating = self._band(self.settings.gratings, self._wanted_nm, "grating")
            order_filter = self._band(self.settings.filters, self._wanted_nm, "filter")
            if grating:
                self._select_grating(grating)
            if order_filter:
                self._select("FILTER", order_filter)
            if self.settings.output_port:
                self._select("OUTPORT", self.settings.output_port)
            self._move(target_nm)
        if self._shutter is not None:
            self._move_shutter(self._shutter)

    def _band(self, bands: tuple[Band, ...], wavelength_nm: float, what: str) -> int | None:
        if bands and wavelength_nm < bands[0].from_nm:
            raise SettingError(
                self.name,
                f"no {what} is listed for {wavelength_nm:g} nm",
                f"Extend `{what}s` in the rig file.",
            )
        return next((band.number for band in reversed(bands) if band.from_nm <= wavelength_nm), None)

    def _select_grating(self, number: int) -> None:
        def current(timeout_s: float = _REPLY_S) -> int:
            return int(self._ask("GRAT?", _GRATING, timeout_s)[:1])

        if ask_until_agreed(self.channel, current) == number:
            return
        # The turret passes zero order, which is white light.
        self._shutter = self._shutter or ask_until_agreed(
            self.channel, lambda: self._ask("SHUTTER?", _SHUTTER)
        )
        self._move_shutter(b"C")
        self._move_and_wait(f"{'GRATING' if self._is_b else 'GRAT'} {number}", _GRATING_S)
        if current() != number:
            raise BadReplyError(self.name, f"it did not change to grating {number}")

    def _select(self, word: str, number: int) -> None:
        def current() -> int:
            return int(self._ask(f"{word}?", _DIGIT))

        if ask_until_agreed(self.channel, current) != number:
            self._move_and_wait(f"{word} {number}", _FILTER_S)
            if current() != number:
                raise BadReplyError(self.name, f"it did not change to {word} {number}")

    def _move(self, target_nm: float) -> None:
        if self._position_nm() == self._indicated_nm and self._is_at(target_nm, fraction=0.1):
            return
        self._move_and_wait(f"GOWAVE {target_nm:.3f}", _MOVE_S)
        self._indicated_nm = ask_until_agreed(self.channel, self._position_nm)
        if not self._is_at(target_nm):
            raise DeviceError(
                self.name,
                f"it stopped at {self._indicated_nm:.3f} nm, not {target_nm:.3f} nm",
                "If this grating's steps are that coarse, raise `tolerance_nm`.",
            )

    def _is_at(self, target_nm: float, fraction: float = 1.0) -> bool:
        return abs(self._indicated_nm - target_nm) <= fraction * self.settings.tolerance_nm

    def _move_shutter(self, letter: bytes) -> None:
        if self._ask("SHUTTER?", _SHUTTER) != letter:
            self._send(f"SHUTTER {letter.decode()}")
            self.clock.sleep(_SHUTTER_S)
            if self._ask("SHUTTER?", _SHUTTER) != letter:
                raise DeviceError(self.name, "its shutter does not move", "Check that it has one.")

    def _move_and_wait(self, statement: str, timeout_s: float) -> None:
        """Never more than one query is outstanding."""
        self._ask("STB?", _CODE)
        self._send(statement)
        deadline = self.channel.deadline(timeout_s)
        while self._is_b and self._ask("IDLE?", _DIGIT) != b"1":
            if not self.channel.remaining(deadline):
                raise DeviceError(self.name, f"'{statement}' takes more than {timeout_s:g} s")
            self.clock.sleep(0.1)
        # A classic unit answers only once the move is over.
        if int(self._ask("STB?", _CODE, timeout_s)) == 0:
            return
        code = int(self._ask("ERROR?", _CODE))
        problem = f"it refuses '{statement}': {_ERRORS.get(code, 'unknown error')} (error {code})"
        if code in (_OUT_OF_TRAVEL, _NO_ACCESSORY):
            raise SettingError(
                self.name, problem, "Check the plan, and `gratings` and `filters` in the rig file."
            )
        # On a B unit, 0 means no error.
        if code != _ALREADY_THERE and not (code == 0 and self._is_b):
            raise DeviceError(self.name, problem, "Switch it off and on if this happens again.")

    def _position_nm(self) -> float:
        return float(self._ask("WAVE?", _NUMBER))

    def _send(self, statement: str, timeout_s: float = _REPLY_S) -> None:
        self.channel.drain()
        self.channel.write(statement.encode() + b"\r\n")
        if self.settings.echo and (echo := self._line(timeout_s)) != statement.encode():
            raise self.channel.bad_reply(echo, f"no echo of '{statement}' (see `echo` in the rig file), but")

    def _ask(self, query: str, form: re.Pattern[bytes], timeout_s: float = _REPLY_S) -> bytes:
        self._send(query, timeout_s)
        answer = self._line(timeout_s)
        if not form.fullmatch(answer):
            raise self.channel.bad_reply(answer, f"an unreadable answer to {query}")
        return answer

    def _line(self, timeout_s: float) -> bytes:
        deadline = self.channel.deadline(timeout_s)
        line = self.channel.read_until(b"\n", timeout_s).strip()
        while not line:
            line = self.channel.read_until(b"\n", self.channel.remaining(deadline)).strip()
        return line

    def _calibrated(self, indicated_nm: float) -> float:
        return indicated_nm + float(polyval(indicated_nm, self.settings.wavelength_correction_nm or (0.0,)))

    def _uncalibrated(self, wavelength_nm: float) -> float:
        indicated_nm = wavelength_nm
        for _ in range(50):
            error_nm = self._calibrated(indicated_nm) - wavelength_nm
            if abs(error_nm) < 1e-6:
                return indicated_nm
            indicated_nm -= error_nm
            if not 0 < indicated_nm < 1e5:
                break
        raise SettingError(
            self.name,
            f"`wavelength_correction_nm` is no small correction at {wavelength_nm:g} nm",
            "Calibrate the wavelength again.",
        )
