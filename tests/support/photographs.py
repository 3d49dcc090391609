"""Made-up photographs through the eyepiece of a hand-held refractometer, with a known edge.

Like real ones, they have a field stop, a printed scale across the edge, colour, captions and JPEG blocks.
"""

import cv2
import numpy as np
from scipy.special import ndtr

_FONT = cv2.FONT_HERSHEY_SIMPLEX


def _printed_scale(shape, column, first_row, last_row):
    """The share of the light that the print lets through."""
    ink = np.zeros(shape, np.uint8)
    cv2.line(ink, (column, first_row), (column, last_row), 255, 2)
    for number, row in enumerate(range(first_row, last_row + 1, 8)):
        cv2.line(ink, (column, row), (column + (16 if number % 5 else 40), row), 255, 1)
        if number % 5 == 0:
            cv2.putText(ink, str(60 - number), (column + 50, row + 7), _FONT, 0.7, 255, 2)
    cv2.putText(ink, "BRIX %", (column - 50, last_row + 45), _FONT, 0.8, 255, 2)
    return 1 - 0.7 * cv2.GaussianBlur(ink, (0, 0), 1.0) / 255


def _noisy(light, rng):
    return np.clip(np.rint(light + 2 * rng.standard_normal(light.shape, np.float32)), 0, 255).astype(np.uint8)


def round_field(edge_row, shape, rng):
    """Blue above the edge and cream below, in OpenCV's order of colours. A narrow `shape` crops the field."""
    y, x = np.ogrid[: shape[0], : shape[1]]
    across, radius = x - (shape[1] - 1) / 2, np.hypot(x - (shape[1] - 1) / 2, y - shape[0] / 2)
    lit = ndtr((y - edge_row - 0.02 * across) / 3.5)[..., None]
    colours = (1 - lit) * np.array([150, 95, 60]) + lit * np.array([205, 225, 240])
    passed = ndtr((260 - radius) / 2) * (1 - 0.2 * (radius / 260) ** 2)
    passed *= _printed_scale(shape, shape[1] // 2 - 20, shape[0] // 2 - 180, shape[0] // 2 + 140)
    return _noisy(3 + colours * passed[..., None], rng)


def annotated_strip(edge_column, rng):
    """An oblong grey field, with the captions and the marker line that a program drew on it."""
    y, x = np.ogrid[:340, :900]
    light = 25 + 110 * ndtr((x - edge_column) / 7)
    passed = ndtr((110 - np.abs(y - 170)) / 3) * ndtr((230 - np.abs(x - 450)) / 14)
    ink = _printed_scale((900, 340), 160, 290, 610).T
    image = _noisy(4 + light * passed * (0.6 + 0.4 * ink), rng)
    for row, text in enumerate(("Sugar: 12.4 %", "Prism: 20.6 C")):
        cv2.putText(image, text, (6, 22 + 24 * row), _FONT, 0.7, 255, 2)
    image[170:, round(edge_column) + 2] = 255
    return np.dstack([image] * 3)
