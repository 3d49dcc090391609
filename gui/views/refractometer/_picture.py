"""What is drawn of a frame: eight-bit grey with saturated pixels marked, and the edge's line."""

import numpy as np
from numpy.typing import NDArray

from ....acquisition.edge import Edge
from ....drivers.roles import Frame

SATURATED = 255

GREYS = np.repeat(np.round(255 * np.linspace(0, 1, 256) ** 0.7).astype(np.uint8)[:, None], 3, axis=1)
"""Dark levels are brightened, so that the crosshair shows in the shadow. Saturation is orange."""
GREYS[SATURATED] = (255, 110, 0)


def levels_of(frame: Frame) -> NDArray[np.uint8]:
    pixels = frame.pixels if frame.pixels.ndim == 2 else frame.pixels[..., :3].max(axis=2)
    # Not fully white, so that what is drawn on the lit side stands out.
    brightest = max(1.4 * float(np.quantile(pixels[::6, ::6], 0.99)), 0.2 * frame.saturation)
    scaled = np.multiply(pixels, (SATURATED - 1) / brightest, dtype=np.float32)
    levels = np.clip(scaled, 0, SATURATED - 1, out=scaled).astype(np.uint8)
    levels[pixels >= frame.saturation] = SATURATED
    return levels


def edge_line(edge: Edge) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Where the edge would be without blur, since that is what the needle brings onto the crosshair."""
    x, y = edge.line(9)
    shift = (edge.critical_px or 0.0) - (edge.position_px or 0.0)
    return (x + shift, y) if edge.orientation == "vertical" else (x, y + shift)
