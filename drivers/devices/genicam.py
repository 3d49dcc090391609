"""GenICam cameras (GigE Vision, USB3 Vision) through harvesters.

It needs `pip install ".[genicam]"` and the vendor's GenTL producer, which searches the network when the
camera is opened.

The driver switches off automatic exposure and gain, gamma, the look-up table, a fixed frame rate and all
triggers but its own, and sets continuous acquisition. It skips features that are declared and not
implemented. If the gamma cannot be switched off, it warns. Nothing is saved in the camera.

Evidence: run on harvesters with a simulated producer, and on GenApi with a made-up camera.

Unconfirmed:

- Gain, trigger and formats over 8 bits have met only our stand-in, as the simulated producer lacks them. The
  feature names are the standard's, and those of Aravis for older cameras.
- That FLIR's cameras want the trigger off while its source is set: it always is.
- Whether a new exposure needs a frame to take effect: one is discarded.
- How a shallower sensor fills `Mono16`: 65472 counts as saturated. Set `saturation` if yours clips lower.
- The unit of `ExposureTimeRaw`: a camera with nothing else keeps its exposure, which you give as
  `exposure_s`.
"""

import re
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat, PositiveInt

from ..driver import Context
from ..errors import BadReplyError, LinkError, NoReplyError, SettingError
from ..roles import Frame
from ._frames import MONO16_SATURATION, describe_frame, nearest_exposure_s
from ._genapi import Features
from ._library import LibraryDriver, LibrarySettings

__all__: list[str] = []

_PREFERRED_FORMATS = ("Mono14", "Mono12", "Mono12p", "Mono12Packed", "Mono16", "Mono10", "Mono8")
_NEEDED = {"AcquisitionMode": "Continuous", "ExposureAuto": "Off", "GainAuto": "Off", "ExposureMode": "Timed"}
# A fixed frame rate limits the exposure. The others make the counts non-linear.
_SWITCHES = ("AcquisitionFrameRateEnable", "AcquisitionFrameRateEnabled", "LUTEnable")
_GAMMA_SWITCHES = ("GammaEnable", "GammaEnabled")
_EXPOSURE = ("ExposureTime", "ExposureTimeAbs")
_FETCH_POLL_S = 0.5


class GenicamSettings(LibrarySettings):
    """`port` is the camera's serial number. It may be left out where the producer sees only one camera."""

    producer: str = ""
    """Path of the vendor's GenTL producer, a .cti file."""
    pixel_format: str | None = Field(None, pattern=r"^Mono(8|10|12|14|16)(p|Packed)?$")
    """Such as "Mono12". By default the deepest format whose full scale is known."""
    saturation: PositiveInt | None = None
    """The count at which the sensor saturates, where that is not the format's full scale."""
    exposure_s: PositiveFloat = 0.03
    """The exposure at the start; for a camera without exposure control, the one it has."""
    gain: float | None = None
    """The camera's gain. By default it is left as it is."""
    software_trigger: bool = True
    """Trigger each frame where the camera can. Otherwise the stream is restarted for each."""
    packet_size: PositiveInt | None = None
    """The size of GigE packets. By default it is left as it is."""
    packet_delay: int | None = Field(None, ge=0)
    """The delay between GigE packets. By default it is left as it is."""
    timeout_s: PositiveFloat = 2.0
    """How long a frame may take beyond its exposure."""


@dataclass
class _OpenCamera:
    acquirer: Any
    nodes: Any
    features: Features
    resources: ExitStack


class GenicamCamera(LibraryDriver[GenicamSettings, _OpenCamera]):
    """A monochrome GenICam camera."""

    title = "GenICam camera"
    settings_model = GenicamSettings

    def __init__(self, context: Context, settings: GenicamSettings) -> None:
        super().__init__(context, settings)
        self._exposure_s = settings.exposure_s
        self._format = ""
        self._triggered = False
        self._discard_next_frame = True

    def status(self) -> str:
        return describe_frame(self.grab())

    def exposure_range_s(self) -> tuple[float, float]:
        return self._use(self._exposure_range_s)

    def set_exposure(self, exposure_s: float) -> float:
        return self._use(lambda camera: self._set_exposure(camera, exposure_s))

    def grab(self) -> Frame:
        pixels = self._use(self._grab)
        saturation = self._saturation()
        if self.settings.saturation is None and self._format != "Mono16" and pixels.max() > saturation:
            raise SettingError(
                self.name,
                f"its {self._format} counts go above {saturation}, so they are aligned to the high bits",
                "Set `saturation` to the count of a fully lit pixel.",
            )
        return Frame(pixels, saturation, self._exposure_s)

    def _connect(self) -> tuple[_OpenCamera, str]:
        library = self._library("harvesters.core", "[genicam]")
        with ExitStack() as resources:
            harvester = library.Harvester()
            resources.callback(harvester.reset)
            if self.settings.producer:
                try:
                    harvester.add_file(self.settings.producer, check_existence=True, check_validity=True)
                except OSError as error:
                    raise SettingError(
                        self.name,
                        f"the producer {self.settings.producer} cannot be loaded ({type(error).__name__})",
                        "Set `producer` to the .cti file of the camera's vendor.",
                    ) from error
            harvester.update()
            device = self._choose(list(harvester.device_info_list))
            identity = f"{device.vendor} {device.model}, serial number {device.serial_number}"
            acquirer = harvester.create({"serial_number": device.serial_number})
            resources.callback(acquirer.destroy)
            resources.callback(acquirer.stop)
            nodes = acquirer.remote_device.node_map
            return _OpenCamera(acquirer, nodes, Features(nodes), resources.pop_all()), identity

    def _choose(self, devices: list[Any]) -> Any:
        matches = [device for device in devices if self.settings.port in ("", device.serial_number)]
        if len(matches) == 1:
            return matches[0]
        if not devices:
            remedy = "" if self.settings.producer else " Set `producer` to the .cti file of its vendor."
            raise LinkError(self.name, "no camera was found", self.remedy + remedy)
        seen = ", ".join(f"'{device.serial_number}' ({device.model})" for device in devices)
        remedy = f"Set `port` to one of these serial numbers: {seen}."
        if matches:
            raise SettingError(self.name, "there are several cameras", remedy)
        raise LinkError(self.name, f"no camera has the serial number '{self.settings.port}'", remedy)

    def _release(self, handle: _OpenCamera) -> None:
        handle.resources.close()

    def _restore(self, handle: _OpenCamera) -> None:
        settings, features = self.settings, handle.features
        offered = features.choices("PixelFormat")
        wanted = (settings.pixel_format,) if settings.pixel_format else _PREFERRED_FORMATS
        self._format = next((name for name in wanted if features.hold("PixelFormat", name)), "")
        if not self._format:
            raise SettingError(
                self.name, f"it has no {' or '.join(wanted)} format", f"It offers: {', '.join(offered)}."
            )
        for name, choice in _NEEDED.items():
            if features.find(name) and not features.hold(name, choice):
                raise SettingError(
                    self.name, f"its {name} cannot be set to {choice}", "Set that with the maker's tool."
                )
        for name in _SWITCHES:
            features.set(name, False)
        self._switch_gamma_off(features)
        for key, value, names in (
            ("gain", settings.gain, ("Gain", "GainAbs", "GainRaw")),
            ("packet_size", settings.packet_size, ("GevSCPSPacketSize",)),
            ("packet_delay", settings.packet_delay, ("GevSCPD",)),
        ):
            if value is not None:
                self._set_key(features, key, value, names)
        self._choose_trigger(features)
        self._set_exposure(handle, self._exposure_s)
        self._discard_next_frame = True
        if self._triggered:
            handle.acquirer.start()

    def _switch_gamma_off(self, features: Features) -> None:
        is_off = any(features.hold(name, False) for name in _GAMMA_SWITCHES)
        if not is_off and features.find("Gamma"):
            features.hold("Gamma", 1.0)
            gamma = features.node("Gamma").value
            self.warn("" if abs(gamma - 1) < 0.01 else f"its gamma of {gamma:.3g} cannot be switched off")

    def _set_key(self, features: Features, key: str, value: float, names: tuple[str, ...]) -> None:
        name, remedy = features.find(*names), "Remove it."
        if name is not None:
            node = features.node(name)
            # A producer may negotiate another packet size when the stream starts.
            write = features.set if key == "packet_size" else features.hold
            if not node.min <= value <= node.max:
                remedy = f"It takes {node.min:g} to {node.max:g}."
            elif write(name, value):
                return
        raise SettingError(self.name, f"it cannot set `{key}` to {value:g}", remedy)

    def _choose_trigger(self, features: Features) -> None:
        # Any trigger that was left on would hold back the frames.
        for trigger in features.choices("TriggerSelector"):
            features.set("TriggerSelector", trigger)
            features.set("TriggerMode", "Off")
        features.set("TriggerMode", "Off")
        self._triggered = (
            self.settings.software_trigger
            and features.set("TriggerSelector", "FrameStart")
            and features.is_implemented("TriggerSoftware")
            # Some cameras lock the source while the mode is on.
            and features.hold("TriggerSource", "Software")
            and features.hold("TriggerMode", "On")
        )
        if not self._triggered:
            features.hold("TriggerMode", "Off")

    def _exposure_range_s(self, camera: _OpenCamera) -> tuple[float, float]:
        name = camera.features.find(*_EXPOSURE)
        if name is None or not camera.features.is_writable(name):
            return self._exposure_s, self._exposure_s
        node = camera.features.node(name)
        return node.min / 1e6, node.max / 1e6

    def _set_exposure(self, camera: _OpenCamera, exposure_s: float) -> float:
        exposure_s = nearest_exposure_s(self.name, exposure_s, self._exposure_range_s(camera))
        if name := camera.features.find(*_EXPOSURE):
            camera.features.hold(name, exposure_s * 1e6)
            exposure_s = camera.features.node(name).value / 1e6
            self._discard_next_frame |= exposure_s != self._exposure_s
            self._exposure_s = exposure_s
        return self._exposure_s

    def _grab(self, camera: _OpenCamera) -> NDArray[np.integer]:
        if not self._triggered:
            # Filled buffers wait oldest first; only a stream that starts now has none.
            camera.acquirer.start()
        frames = [self._fetch(camera) for _ in range(2 if self._discard_next_frame else 1)]
        self._discard_next_frame = False
        if not self._triggered:
            camera.acquirer.stop()
        for pixels in frames:
            self._check_freeze(pixels)
        if change := camera.features.changed():
            raise BadReplyError(self.name, change, self.remedy)
        return frames[-1]

    def _fetch(self, camera: _OpenCamera) -> NDArray[np.integer]:
        if self._triggered:
            camera.nodes.TriggerSoftware.execute()
        timeout_s = self._exposure_s + self.settings.timeout_s
        deadline = self.clock.now() + timeout_s
        # `fetch` restarts its timer at every incomplete frame, so a bad link would block it for ever.
        while (left_s := deadline - self.clock.now()) > 0:
            buffer = camera.acquirer.try_fetch(timeout=max(min(left_s, _FETCH_POLL_S), 0.001))
            if buffer is not None:
                with buffer:
                    return self._copy(buffer.payload.components[0])
            self.clock.sleep(0.001)
        raise NoReplyError(
            self.name,
            f"no complete frame came within {timeout_s:.3g} s",
            f"{self.remedy} On GigE, lower `packet_size` or raise `packet_delay`."
            + (" If it ignores triggers, set `software_trigger = false`." if self._triggered else ""),
        )

    def _copy(self, image: Any) -> NDArray[np.integer]:
        rows, columns, data = image.height, image.width, image.data
        if image.data_format != self._format or rows < 1 or data.size % rows or data.size < rows * columns:
            raise BadReplyError(
                self.name,
                f"a frame of {data.size} {image.data_format} pixels is not {columns} x {rows} {self._format}",
                self.remedy,
            )
        return data.reshape(rows, -1)[:, :columns].copy()

    def _saturation(self) -> int:
        if self.settings.saturation is not None:
            return self.settings.saturation
        bits = int(re.sub(r"\D", "", self._format))
        return MONO16_SATURATION if bits == 16 else 2**bits - 1
