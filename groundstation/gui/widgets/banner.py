"""The banner, which is meant to be read from afar: what to do now, beside how the last throw went."""

from PyQt5.QtCore import QRect, QRectF, Qt
from PyQt5.QtGui import QColor, QFont, QFontMetrics, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from groundstation.campaign.scoring import Outcome
from groundstation.campaign.trial import Trial
from groundstation.gui.theme import LIGHT, Theme
from groundstation.gui.widgets import outcome_marks
from groundstation.station.view import Instruction, Tone, time_to_tell_s

_MARGIN_PX = 14
_CORNER_RADIUS_PX = 8
_PANEL_GAP_PX = 6
_MIN_FONT_PX = 12
_FONT_SHRINK_DIVISOR = 12  # a font that does not fit shrinks by a twelfth at a time

_BADGE_WIDTH_FRACTION = 0.34  # of the banner's width
_MARK_HEIGHT_FRACTION = 0.7  # of the badge's height, at most
_MARK_WIDTH_FRACTION = 0.28  # of the badge's width, at most
_HEADLINE_HEIGHT_FRACTION = 0.64  # of the panel's height, unless the detail needs more
_HEADLINE_FONT_FRACTION = 0.85  # of the headline's height
_DETAIL_FONT_FRACTION = 0.18  # of the panel's height

_TEXT_FLAGS = int(Qt.AlignmentFlag.AlignVCenter) | int(Qt.TextFlag.TextWordWrap)
_UNBREAKABLE_PHRASE = "MOTORS LIVE"


def _badge_headline(trial: Trial) -> str:
    if trial.outcome == Outcome.RECOVERED:
        return f"{time_to_tell_s(trial):.2f} s"
    if trial.is_rehearsed_throw:
        return "Detected"
    return outcome_marks.outcome_name(trial.outcome).capitalize()


def _badge_caption(trial: Trial) -> str:
    if trial.simulated:
        return f"Trial {trial.number}, SIMULATED"
    return f"Trial {trial.number}"


def _with_warning_unbroken(text: str) -> str:
    """Return the text with a no-break space in the warning about the motors, so that it stays on one line."""
    return text.replace(_UNBREAKABLE_PHRASE, _UNBREAKABLE_PHRASE.replace(" ", "\N{NO-BREAK SPACE}"))


def _draw_panel(painter: QPainter, area: QRect, colour: str) -> QRect:
    """Fill a rounded panel, and return the part of it that is free for content."""
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    painter.drawRoundedRect(area, _CORNER_RADIUS_PX, _CORNER_RADIUS_PX)
    return area.adjusted(_MARGIN_PX, 2, -_MARGIN_PX, -4)


class Banner(QWidget):
    """Shows the operator's instruction as large as it fits, with a badge for the last trial on its left."""

    def __init__(self) -> None:
        super().__init__()
        self.instruction = Instruction("", "", Tone.NEUTRAL)
        self.result: Trial | None = None
        self._theme = LIGHT

    def show_instruction(self, instruction: Instruction, result: Trial | None, theme: Theme) -> None:
        """Show the instruction, and a badge if there is a result. Nothing is repainted unless something changed."""
        if instruction == self.instruction and result is self.result and theme is self._theme:
            return
        self.instruction = instruction
        self.result = result
        self._theme = theme
        self.setAccessibleName(f"{instruction.headline} {instruction.detail}")
        self.update()

    def paintEvent(self, _: QPaintEvent | None) -> None:
        instruction_area = self.rect()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.result is not None:
                badge_width_px = round(_BADGE_WIDTH_FRACTION * self.width())
                self._draw_badge(painter, QRect(0, 0, badge_width_px, self.height()), self.result)
                instruction_area.setLeft(badge_width_px + _PANEL_GAP_PX)
            self._draw_instruction(painter, instruction_area)

    def _draw_instruction(self, painter: QPainter, area: QRect) -> None:
        colours = self._theme.banner_colours(self.instruction.tone)
        content = _draw_panel(painter, area, colours.background)
        painter.setPen(QColor(colours.text))
        detail = _with_warning_unbroken(self.instruction.detail)
        self._draw_headline_and_detail(painter, content, self.instruction.headline, detail)

    def _draw_badge(self, painter: QPainter, area: QRect, trial: Trial) -> None:
        content = _draw_panel(painter, area, outcome_marks.COLOURS[trial.outcome])
        side_px = min(_MARK_HEIGHT_FRACTION * content.height(), _MARK_WIDTH_FRACTION * content.width())
        square = QRectF(content.left(), content.center().y() - side_px / 2, side_px, side_px)
        outcome_marks.draw_shape(painter, trial.outcome, square)

        painter.setPen(QColor(outcome_marks.INK))
        text_area = content.adjusted(round(side_px) + _MARGIN_PX, 0, 0, 0)
        self._draw_headline_and_detail(painter, text_area, _badge_headline(trial), _badge_caption(trial))

    def _draw_headline_and_detail(self, painter: QPainter, area: QRect, headline: str, detail: str) -> None:
        smallest_font = self._font(_MIN_FONT_PX, bold=False)
        min_detail_px = QFontMetrics(smallest_font).boundingRect(area, _TEXT_FLAGS, detail).height()
        headline_px = min(round(_HEADLINE_HEIGHT_FRACTION * area.height()), area.height() - min_detail_px)

        headline_area = QRect(area.left(), area.top(), area.width(), headline_px)
        self._draw_fitted(painter, headline_area, headline, round(_HEADLINE_FONT_FRACTION * headline_px), bold=True)
        detail_area = area.adjusted(0, headline_px, 0, 0)
        self._draw_fitted(painter, detail_area, detail, round(_DETAIL_FONT_FRACTION * area.height()), bold=False)

    def _draw_fitted(self, painter: QPainter, area: QRect, text: str, max_font_px: int, *, bold: bool) -> None:
        """Draw wrapped text in the largest font, up to `max_font_px`, in which it fits the area."""
        font_px = max_font_px
        while font_px > _MIN_FONT_PX:
            needed = QFontMetrics(self._font(font_px, bold=bold)).boundingRect(area, _TEXT_FLAGS, text)
            if needed.height() <= area.height() and needed.width() <= area.width():
                break
            font_px -= 1 + font_px // _FONT_SHRINK_DIVISOR
        painter.setFont(self._font(max(font_px, _MIN_FONT_PX), bold=bold))
        painter.drawText(area, _TEXT_FLAGS, text)

    def _font(self, size_px: int, *, bold: bool) -> QFont:
        font = QFont(self.font())
        font.setBold(bold)
        font.setPixelSize(size_px)
        return font
