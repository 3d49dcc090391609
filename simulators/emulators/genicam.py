"""A 14-bit GigE camera, in place of the harvesters library and with its pitfalls."""

import math
from collections import deque
from types import SimpleNamespace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..emulator import Setup
from ._camera import DetectorStandIn

__all__: list[str] = []

_READOUT_S = 0.02
_FRAME_PERIOD_S = 0.05
_BUFFERS = 3
_LATE_S = 10.0
_FIXED_RATE = "AcquisitionFrameRateEnable"
_SHIFTS = {"Mono8": -6, "Mono12": -2, "Mono14": 0, "Mono16": 2}

# Each feature's value at power-on, then its choices or its lowest value, highest value and step.
_FEATURES: dict[str, tuple[Any, tuple[Any, ...]]] = {
    "PixelFormat": ("Mono8", tuple(_SHIFTS)),
    "ExposureAuto": ("Continuous", ("Off", "Once", "Continuous")),
    "GainAuto": ("Off", ("Off", "Once", "Continuous")),
    "ExposureMode": ("Timed", ("Timed", "TriggerWidth")),
    "TriggerSelector": ("FrameStart", ("FrameStart", "AcquisitionStart")),
    "AcquisitionMode": ("Continuous", ("Continuous", "SingleFrame")),
    _FIXED_RATE: (False, (False, True)),
    "GammaEnable": (True, (False, True)),
    "Gamma": (0.8, (0.25, 4.0, 0.05)),
    "TriggerMode": ("Off", ("Off", "On")),
    "TriggerSource": ("Line1", ("Line1", "Software")),
    "ExposureTime": (10_000.0, (20.0, 30e6, 2.0)),
    "Gain": (0.0, (0.0, 24.0, 0.1)),
    "GevSCPSPacketSize": (1500, (576, 9000, 4)),
    "GevSCPD": (0, (0, 100_000, 1)),
}
# GenApi's access modes.
NOT_IMPLEMENTED, NOT_AVAILABLE, WRITE_ONLY, READ_ONLY, READ_WRITE = range(5)


class GenicamException(Exception):
    """Like genicam's own, it derives from no built-in error."""


class GenicamStandIn(DetectorStandIn):
    """Stands for the module `harvesters.core`. Its serial number is the rig file's `port`.

    As on FLIR's cameras, gamma is on at first, and the trigger's source is locked while the trigger is on.
    """

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.saved = {name: default for name, (default, _) in _FEATURES.items()}
        """The features at power-on. An int as ExposureTime makes that an integer, as on XIMEA's cameras."""
        self.access: dict[str, int] = {}
        """The access mode of features that this model declares, but that cannot be used in full."""
        self.waits_for_start = False
        """Whether the trigger AcquisitionStart is on."""

    def access_mode(self, name: str) -> int:
        features = self.features
        if name in self.access:
            return self.access[name]
        if name == "Gamma" and not features["GammaEnable"]:
            return NOT_AVAILABLE
        is_locked = {
            "PixelFormat": self.streaming,
            "AcquisitionMode": self.streaming,
            "TriggerSource": features["TriggerMode"] == "On",
        }
        return WRITE_ONLY if name == "TriggerSoftware" else READ_ONLY if is_locked.get(name) else READ_WRITE

    def power_on(self) -> None:
        self.features = dict(self.saved)
        self.streaming = False
        self.sensor_exposure_s = self.features["ExposureTime"] / 1e6
        """A new exposure reaches the sensor one frame late."""

    def Harvester(self) -> "_Harvester":
        return _Harvester(self)

    def picture(self) -> tuple[NDArray[np.integer], str]:
        exposure_s, self.sensor_exposure_s = self.sensor_exposure_s, self.features["ExposureTime"] / 1e6
        if self.features["ExposureAuto"] != "Off":
            exposure_s = 0.01
        counts = self.frame(exposure_s)
        if self.features["Gain"]:
            counts = np.minimum(counts * 10 ** (self.features["Gain"] / 20), 2**14 - 1).astype(np.uint16)
        if self.features["GammaEnable"] and self.features["Gamma"] != 1:
            counts = np.rint((2**14 - 1) * (counts / (2**14 - 1)) ** self.features["Gamma"]).astype(np.uint16)
        name = self.features["PixelFormat"]
        shift = _SHIFTS[name]
        counts = counts << shift if shift >= 0 else counts >> -shift
        return counts.astype(np.uint8 if name == "Mono8" else np.uint16, copy=False), name


class _Harvester:
    def __init__(self, camera: GenicamStandIn) -> None:
        self._camera = camera
        self._handle: int | None = None
        self.device_info_list: list[SimpleNamespace] = []

    def add_file(self, path: str, check_existence: bool = False, check_validity: bool = False) -> None:
        """Any producer finds this camera."""

    def update(self) -> None:
        self._handle = self._camera.take_handle()
        serial_number = self._camera.instrument.port or "sim"
        device = SimpleNamespace(vendor="Simulated", model="GigE-14", serial_number=serial_number)
        self.device_info_list = [] if self._handle is None else [device]

    def create(self, search: dict[str, str]) -> "_Acquirer":
        if not any(device.serial_number == search["serial_number"] for device in self.device_info_list):
            raise ValueError("no device found")
        return _Acquirer(self._camera, self._handle)

    def reset(self) -> None:
        self.device_info_list = []


class _Acquirer:
    def __init__(self, camera: GenicamStandIn, handle: int | None) -> None:
        self._camera = camera
        self._handle = handle
        self._frames: deque[tuple[float, _Buffer]] = deque()
        self._next_free_frame_s = math.inf
        self._frames_left = math.inf
        # A camera stops streaming when its last owner is gone.
        camera.streaming = False
        self.remote_device = SimpleNamespace(node_map=_NodeMap(self))

    def camera(self) -> GenicamStandIn:
        if not self._camera.answers(self._handle):
            raise GenicamException
        return self._camera

    def start(self) -> None:
        camera = self.camera()
        camera.streaming = True
        self._frames_left = 1 if camera.features["AcquisitionMode"] == "SingleFrame" else math.inf
        if camera.waits_for_start:
            self._frames_left = 0
        self._next_free_frame_s = camera.clock.now()

    def stop(self) -> None:
        self._frames.clear()
        self.camera().streaming = False

    def destroy(self) -> None:
        self._handle = None

    def trigger(self) -> None:
        camera = self.camera()
        armed = (camera.features["TriggerMode"], camera.features["TriggerSource"]) == ("On", "Software")
        if camera.access_mode("TriggerSoftware") < WRITE_ONLY:
            raise GenicamException("TriggerSoftware is not writable")
        if camera.streaming and armed:
            self._expose(camera.clock.now())

    def run_free(self) -> None:
        """Fill the buffers with what a free-running sensor has begun by now. The rest is dropped."""
        camera = self.camera()
        now = camera.clock.now()
        while camera.streaming and camera.features["TriggerMode"] == "Off" and self._next_free_frame_s <= now:
            if len(self._frames) >= _BUFFERS:
                self._next_free_frame_s = now + _FRAME_PERIOD_S
            else:
                begun_s = self._next_free_frame_s
                self._next_free_frame_s = max(self._expose(begun_s), begun_s + _FRAME_PERIOD_S)

    def try_fetch(self, *, timeout: float) -> "_Buffer | None":
        clock = self._camera.clock
        deadline = clock.now() + timeout
        if not self._frames:
            if clock.now() < self._next_free_frame_s < deadline:
                clock.sleep(self._next_free_frame_s - clock.now() + 1e-9)
            self.run_free()
        due_s = self._frames[0][0] if self._frames else math.inf
        clock.sleep(min(due_s, deadline) - clock.now())
        if due_s > deadline or not self.camera().streaming:
            return None
        return self._frames.popleft()[1]

    def _expose(self, begun_s: float) -> float:
        camera = self._camera
        due_s = begun_s + camera.sensor_exposure_s + _READOUT_S
        if not self._frames_left:
            return due_s
        self._frames_left -= 1
        buffer = _Buffer(*camera.picture())
        if not camera.loses_transfer():
            self._frames.append((due_s + (_LATE_S if camera.faults.take("late_reply") else 0.0), buffer))
        return due_s


class _Buffer:
    def __init__(self, pixels: NDArray[np.integer], data_format: str) -> None:
        height, width = pixels.shape
        self._data = pixels.flatten()
        image = SimpleNamespace(
            data=self._data, width=width, height=height, x_padding=0, data_format=data_format
        )
        self.payload = SimpleNamespace(components=[image])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        # The memory goes back to the producer: a view of it is invalid from here on.
        self._data.fill(0)


class _NodeMap:
    def __init__(self, acquirer: _Acquirer) -> None:
        self.TriggerSoftware = SimpleNamespace(
            execute=acquirer.trigger, get_access_mode=lambda: acquirer.camera().access_mode("TriggerSoftware")
        )
        vars(self).update({name: _Node(acquirer, name) for name in _FEATURES})

    def has_node(self, name: str) -> bool:
        return name in vars(self)


class _Node:
    def __init__(self, acquirer: _Acquirer, name: str) -> None:
        self._acquirer = acquirer
        self._name = name
        default, allowed = _FEATURES[name]
        self.symbolics = allowed if isinstance(default, str | bool) else ()
        self._type = type(acquirer.camera().features[name])
        self.min, self._highest, self.inc = (0, 0, 0) if self.symbolics else map(self._type, allowed)

    def get_access_mode(self) -> int:
        return self._acquirer.camera().access_mode(self._name)

    @property
    def max(self) -> float:
        is_limited = self._name == "ExposureTime" and self._acquirer.camera().features[_FIXED_RATE]
        return self._type(1e6 * _FRAME_PERIOD_S) if is_limited else self._highest

    @property
    def value(self) -> Any:
        camera = self._acquirer.camera()
        if self.get_access_mode() < READ_ONLY:
            raise GenicamException(f"{self._name} is not readable")
        if self._is_start_trigger():
            return "On" if camera.waits_for_start else "Off"
        return camera.features[self._name]

    @value.setter
    def value(self, value: Any) -> None:
        self._acquirer.run_free()
        camera = self._acquirer.camera()
        if self._type is int and not isinstance(value, int):
            raise TypeError(f"{self._name} takes an integer")
        if self.get_access_mode() != READ_WRITE:
            raise GenicamException(f"{self._name} is not writable")
        is_allowed = value in self.symbolics if self.symbolics else self.min <= value <= self.max
        if not is_allowed or (self._type is int and (value - self.min) % self.inc):
            raise GenicamException(f"{self._name} cannot be {value}")
        if self._is_start_trigger():
            camera.waits_for_start = value == "On"
        else:
            camera.features[self._name] = value if self.symbolics else round(value / self.inc) * self.inc

    def _is_start_trigger(self) -> bool:
        selected = self._acquirer.camera().features["TriggerSelector"]
        return self._name == "TriggerMode" and selected == "AcquisitionStart"
