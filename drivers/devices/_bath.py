"""What the drivers of circulating baths share: the wanted state, which is restored after any failure."""

from abc import abstractmethod
from typing import ClassVar, TypeVar

from ..driver import OutputState
from ..errors import DeviceError, SettingError
from ..link_driver import LinkDriver, LinkSettings

SettingsT = TypeVar("SettingsT", bound=LinkSettings)

ATTEMPTS = 2


class Bath(LinkDriver[SettingsT]):
    """A Thermostat. The abstract methods are called on a connected bath, and may be repeated."""

    range_K: ClassVar[tuple[float, float]] = (0.0, 800.0)
    stops_if_unrecognised: ClassVar[bool] = True
    """See `LinkDriver.switch_off`."""

    _target_K: float | None = None
    _keep_off = False

    @abstractmethod
    def _start(self, target_K: float) -> None:
        """Set the target and switch on, and confirm both. A refused target is a SettingError."""

    @abstractmethod
    def _stop(self) -> None:
        """Switch off and confirm it. Only then disarm the watchdog."""

    @abstractmethod
    def _stop_request(self) -> bytes:
        """What switches it off, for when no answer comes."""

    @abstractmethod
    def _is_on(self) -> bool: ...

    @abstractmethod
    def _temperature_K(self) -> float: ...

    @abstractmethod
    def _check(self) -> None:
        """Raise if it has a fault, or does not do what it was told."""

    def _state_text(self) -> str:
        return "running" if self._is_on() else "stopped"

    def _armed_watchdog_s(self) -> float | None:
        return None

    def restore(self) -> None:
        if self._target_K is not None:
            self._start(self._target_K)
        elif self._keep_off:
            self._stop()

    def status(self) -> str:
        def read() -> str:
            state = self._state_text()
            return f"{self._temperature_K() - 273.15:.2f} °C, {state}"

        return self.transact(read, attempts=ATTEMPTS, restore=False)

    def read_outputs(self) -> OutputState:
        def read() -> OutputState:
            live = ("its temperature control",) if self._is_on() else ()
            return OutputState(live, self._armed_watchdog_s())

        return self.transact(read, attempts=ATTEMPTS, restore=False)

    def regulate(self, target_K: float) -> None:
        if not self.range_K[0] < target_K < self.range_K[1]:
            raise SettingError(self.name, f"{target_K:g} K is no bath temperature")
        previous, self._target_K = self._target_K, target_K
        try:
            self.transact(self.restore, attempts=ATTEMPTS)
        except SettingError:
            # A bath may store a value that it refuses, or the nearest one, which must not be left running.
            self._target_K = previous
            self.transact(self._stop if previous is None else self.restore, attempts=ATTEMPTS, restore=False)
            raise

    def liquid_temperature_K(self) -> float:
        def read() -> float:
            self._check()
            return self._temperature_K()

        return self.transact(read, attempts=ATTEMPTS)

    def arm_watchdog(self, timeout_s: float) -> bool:
        return False

    def make_safe(self) -> None:
        self._target_K, self._keep_off = None, True
        self.switch_off(self._stop, self._stop_request(), even_if_unrecognised=self.stops_if_unrecognised)

    def _stopped_regulating(self, symptom: str) -> DeviceError:
        return DeviceError(
            self.name, f"it has stopped regulating ({symptom})", "Check its power and its panel."
        )

    def _refused(self, target_K: float, reason: str) -> SettingError:
        return SettingError(
            self.name, f"it refuses {target_K:.2f} K ({reason})", "Check its limits and the plan."
        )
