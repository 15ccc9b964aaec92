"""The one thing to read from three metres away, and the key that stops the drone."""

from collections.abc import Callable

from PyQt5.QtCore import QEvent, QObject, QRect, Qt
from PyQt5.QtGui import QColor, QFont, QFontMetrics, QKeyEvent, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from groundstation.gui.theme import LIGHT, Theme
from groundstation.station.view import Instruction, Tone

_HEADLINE_PX, _DETAIL_PX, _MARGIN_PX = 60, 20, 18


class Banner(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(112)
        self.instruction, self._theme = Instruction("", "", Tone.NEUTRAL), LIGHT

    def show_instruction(self, instruction: Instruction, theme: Theme) -> None:
        if (instruction, theme) != (self.instruction, self._theme):
            self.instruction, self._theme = instruction, theme
            self.setAccessibleName(f"{instruction.headline} {instruction.detail}")
            self.update()

    def _draw_fitted(self, painter: QPainter, area: QRect, text: str, size_px: int, bold: bool) -> None:
        font = QFont(self.font())
        font.setBold(bold)
        flags = Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextWordWrap
        for size in range(size_px, 11, -1):
            font.setPixelSize(size)
            if QFontMetrics(font).boundingRect(area, flags, text).height() <= area.height():
                break
        painter.setFont(font)
        painter.drawText(area, flags, text)

    def paintEvent(self, _: QPaintEvent | None) -> None:
        background, ink = self._theme.banner_colours(self.instruction.tone)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(background))
            painter.drawRoundedRect(self.rect(), 8, 8)
            painter.setPen(QColor(ink))
            width = self.width() - 2 * _MARGIN_PX
            self._draw_fitted(painter, QRect(_MARGIN_PX, 2, width, 72), self.instruction.headline, _HEADLINE_PX, True)
            self._draw_fitted(painter, QRect(_MARGIN_PX, 72, width, 36), self.instruction.detail, _DETAIL_PX, False)


class StopKey(QObject):
    """Install on the application, to see Esc before whatever has the focus. Esc then does its usual work too."""

    def __init__(self, parent: QObject, stop: Callable[[], None], emergency_stop: Callable[[], None]) -> None:
        super().__init__(parent)
        self._stop, self._emergency_stop = stop, emergency_stop

    def eventFilter(self, _: QObject | None, event: QEvent | None) -> bool:
        if isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Escape and event.type() != QEvent.Type.KeyRelease:
            with_shift = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            (self._emergency_stop if with_shift else self._stop)()
        return False
