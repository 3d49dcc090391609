"""What the stand-ins of light detectors share: their faults, and a sensor behind the eyepiece."""

import numpy as np
from numpy.typing import NDArray

from ..emulator import StandIn

_HANG_POLL_S = 5.0


class DetectorStandIn(StandIn):
    """A library checks its own transfers, so a damaged frame is a lost one."""

    _current_handle = 0
    _last_frame: NDArray[np.uint16] | None = None

    def drop_handles(self) -> None:
        self._current_handle += 1

    def present(self) -> bool:
        if not self.faults:
            return True
        if self.faults.began("unplug"):
            self.drop_handles()
        return self.powered() and not self.faults.active("unplug")

    def take_handle(self) -> int | None:
        """None if the device is not there."""
        while self.faults.active("hang_on_open"):
            self.clock.sleep(_HANG_POLL_S)
        return self._current_handle if self.present() else None

    def answers(self, handle: int | None) -> bool:
        """A handle stays dead after replugging. After a power cycle it may go on working."""
        return self.present() and handle == self._current_handle

    def loses_transfer(self) -> bool:
        return bool(self.faults) and any(
            self.faults.take(kind) for kind in ("no_reply", "partial_reply", "corrupt_reply", "junk")
        )

    def frame(self, exposure_s: float) -> NDArray[np.uint16]:
        """The present image, in 14-bit counts."""
        if self._last_frame is None or not self.faults.active("frozen_sensor"):
            self._last_frame = self.world.expose(exposure_s)
        assert self._last_frame is not None
        return self._last_frame
