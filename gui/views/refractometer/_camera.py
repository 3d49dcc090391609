"""The live frame, with the edge drawn in, and a region and a crosshair that can be dragged."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent

from ....acquisition.events import LiveFrame
from ...widgets.basic import Placeholder
from ...widgets.plot import ARROWS, move_by_key
from ..live.plot import line_pen
from ._picture import GREYS, edge_line

# These colours lie on the picture, which is the same in light and dark.
REGION_COLOUR, CROSSHAIR_COLOUR, EDGE_COLOUR = "#56b4e9", "#f0e442", "#ff7f50"

BACKGROUND = "#050505"


class CameraView(pg.GraphicsView):
    field_moved = Signal(tuple, tuple)
    """The region and the crosshair, when the mouse button is released."""

    def __init__(self) -> None:
        super().__init__(background=BACKGROUND)
        self.box: Any = pg.ViewBox(lockAspect=True, invertY=True, enableMenu=False, defaultPadding=0.0)
        self.setCentralItem(self.box)
        self.setMinimumSize(220, 150)
        self.setAccessibleName("Camera")
        self.image: Any = pg.ImageItem()
        self.edge: Any = pg.PlotCurveItem(pen=line_pen(EDGE_COLOUR), antialias=True)
        self.region: Any = pg.ROI(
            (0, 0),
            pen=line_pen(REGION_COLOUR),
            handlePen=line_pen(REGION_COLOUR, width=2),
            rotatable=False,
        )
        for x, y in ((0, 0), (0, 1), (1, 0), (1, 1)):
            self.region.addScaleHandle((x, y), (1 - x, 1 - y))
        self.crosshair: Any = pg.TargetItem(
            size=16, pen=line_pen(CROSSHAIR_COLOUR, width=1.5), brush=pg.mkBrush(None)
        )
        self.crosshair.setZValue(20)
        self.box.addItem(self.image)
        for item in (self.edge, self.region, self.crosshair):
            self.box.addItem(item, ignoreBounds=True)
        self.placeholder = Placeholder(self)
        self._shape: tuple[int, ...] = ()
        self._field: tuple[tuple[int, int, int, int], tuple[float, float]] | None = None
        self._is_held = False
        self.region.sigRegionChangeStarted.connect(self._hold)
        self.region.sigRegionChangeFinished.connect(self._dropped)
        self.crosshair.sigPositionChangeFinished.connect(self._dropped)
        self.clear()

    def set_movable(self, movable: bool) -> None:
        self.region.translatable = self.region.resizable = self.crosshair.movable = movable
        for handle in self.region.getHandles():
            handle.setVisible(movable)

    def show_frame(self, live: LiveFrame, levels: NDArray[np.uint8]) -> None:
        self.placeholder.hide()
        self.image.setImage(levels, autoLevels=False, levels=None, lut=GREYS)
        if levels.shape != self._shape:
            self._shape = height, width = levels.shape
            # Pixel centres lie on whole numbers, as they do for the edge engine.
            self.image.setRect(QRectF(-0.5, -0.5, width, height))
            self.region.maxBounds = QRectF(-0.5, -0.5, width, height)
            self.box.setRange(self.region.maxBounds)
            for item in (self.image, self.edge, self.region, self.crosshair):
                item.show()
        self.edge.setData(*edge_line(live.edge))
        x0, y0, x1, y1 = region = live.region or live.edge.roi
        field = (region, live.crosshair_px or ((x0 + x1 - 1) / 2, (y0 + y1 - 1) / 2))
        self.crosshair.setOpacity(1.0 if live.crosshair_px else 0.45)
        if field != self._field and not (self._is_held or self.crosshair.moving):
            self._field = field
            self.region.setPos((x0 - 0.5, y0 - 0.5), finish=False)
            self.region.setSize((x1 - x0, y1 - y0), finish=False)
            self.crosshair.setPos(*field[1])

    def release(self) -> None:
        """The rig has taken the dragged field, or refused it: show its field from the next frame on."""
        self._is_held, self._field = False, None

    def clear(self) -> None:
        self._shape = ()
        self.release()
        for item in (self.image, self.edge, self.region, self.crosshair):
            item.hide()
        self.placeholder.show()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self._shape:
            self.box.setRange(self.region.maxBounds)

    def keyPressEvent(self, ev: QKeyEvent) -> None:
        """With Ctrl the arrows move the crosshair, with Shift the region, and with both its corner."""
        held, keys = ev.modifiers(), Qt.KeyboardModifier
        control, shift = bool(held & keys.ControlModifier), bool(held & keys.ShiftModifier)
        arrow = ARROWS.get(Qt.Key(ev.key()))
        if arrow and (control or shift) and self._shape and self.crosshair.movable:
            step = pg.Point(arrow[0], -arrow[1])
            if not shift:
                self.crosshair.setPos(self.crosshair.pos() + step)
            elif control:
                self.region.setSize(self.region.size() + step * 4, finish=False)
            else:
                self.region.setPos(self.region.pos() + step * 4, finish=False)
            self._dropped()
        elif ev.key() == Qt.Key.Key_Home and self._shape:
            self.box.setRange(self.region.maxBounds)
        elif not move_by_key(self.box, ev):
            ev.ignore()

    def _hold(self) -> None:
        self._is_held = True

    def _dropped(self) -> None:
        self._hold()
        (x, y), (width, height) = self.region.pos(), self.region.size()
        region = tuple(round(side + 0.5) for side in (x, y, x + width, y + height))
        # A crosshair that was not dragged is still at exactly its old place, so the scale's zero stays valid.
        self.field_moved.emit(region, (self.crosshair.pos().x(), self.crosshair.pos().y()))
