"""The one thing to read from afar: what to do now, beside how the last throw went."""

from PyQt5.QtCore import QRect, QRectF, Qt
from PyQt5.QtGui import QColor, QFont, QFontMetrics, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from groundstation.campaign.scoring import REHEARSED, Outcome
from groundstation.campaign.trial import Trial
from groundstation.gui.theme import LIGHT, Theme
from groundstation.gui.widgets import outcome_marks
from groundstation.station.view import Instruction, Tone, time_to_tell_s

_MARGIN_PX, _SMALLEST_PX = 14, 12
_HEADLINE_SHARE = 0.64  # of the height, unless the detail needs more
_BADGE_SHARE = 0.34  # of the width
_WRAPPED = int(Qt.AlignmentFlag.AlignVCenter) | int(Qt.TextFlag.TextWordWrap)


def _badge_words(trial: Trial) -> str:
    if trial.outcome == Outcome.RECOVERED:
        return f"{time_to_tell_s(trial):.2f} s"
    return "Detected" if trial.reason == REHEARSED else trial.outcome.replace("_", " ").capitalize()


class Banner(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.instruction, self._theme = Instruction("", "", Tone.NEUTRAL), LIGHT
        self.result: Trial | None = None

    def show_instruction(self, instruction: Instruction, result: Trial | None, theme: Theme) -> None:
        if instruction != self.instruction or result is not self.result or theme is not self._theme:
            self.instruction, self.result, self._theme = instruction, result, theme
            self.setAccessibleName(f"{instruction.headline} {instruction.detail}")
            self.update()

    def _font(self, size_px: int, bold: bool) -> QFont:
        font = QFont(self.font())
        font.setBold(bold)
        font.setPixelSize(size_px)
        return font

    def _draw_fitted(self, painter: QPainter, area: QRect, text: str, size_px: int, bold: bool) -> None:
        while size_px > _SMALLEST_PX:
            needed = QFontMetrics(self._font(size_px, bold)).boundingRect(area, _WRAPPED, text)
            if needed.height() <= area.height() and needed.width() <= area.width():
                break
            size_px -= 1 + size_px // 12
        painter.setFont(self._font(max(size_px, _SMALLEST_PX), bold))
        painter.drawText(area, _WRAPPED, text)

    def _draw_words(self, painter: QPainter, area: QRect, headline: str, detail: str) -> None:
        least_px = QFontMetrics(self._font(_SMALLEST_PX, False)).boundingRect(area, _WRAPPED, detail).height()
        split_px = min(round(_HEADLINE_SHARE * area.height()), area.height() - least_px)
        top = QRect(area.left(), area.top(), area.width(), split_px)
        self._draw_fitted(painter, top, headline, round(0.85 * split_px), True)
        self._draw_fitted(painter, area.adjusted(0, split_px, 0, 0), detail, round(0.18 * area.height()), False)

    def _draw_panel(self, painter: QPainter, area: QRect, colour: str) -> QRect:
        """Gives the room inside it."""
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        painter.drawRoundedRect(area, 8, 8)
        return area.adjusted(_MARGIN_PX, 2, -_MARGIN_PX, -4)

    def _draw_badge(self, painter: QPainter, area: QRect, trial: Trial) -> None:
        room = self._draw_panel(painter, area, outcome_marks.COLOURS[trial.outcome])
        side_px = min(0.7 * room.height(), 0.28 * room.width())
        square = QRectF(room.left(), room.center().y() - side_px / 2, side_px, side_px)
        outcome_marks.draw_shape(painter, trial.outcome, square)
        painter.setPen(QColor(outcome_marks.INK))
        caption = f"Trial {trial.number}{', SIMULATED' * trial.simulated}"
        self._draw_words(painter, room.adjusted(round(side_px) + _MARGIN_PX, 0, 0, 0), _badge_words(trial), caption)

    def paintEvent(self, _: QPaintEvent | None) -> None:
        background, ink = self._theme.banner_colours(self.instruction.tone)
        area, detail = self.rect(), self.instruction.detail.replace("MOTORS LIVE", "MOTORS\N{NO-BREAK SPACE}LIVE")
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.result:
                badge = QRect(0, 0, round(_BADGE_SHARE * area.width()), area.height())
                self._draw_badge(painter, badge, self.result)
                area.setLeft(badge.right() + 7)
            room = self._draw_panel(painter, area, background)
            painter.setPen(QColor(ink))
            self._draw_words(painter, room, self.instruction.headline, detail)
