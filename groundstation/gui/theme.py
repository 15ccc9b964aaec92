"""The window's colours: a high-contrast light theme for glare, and a dark one."""

from dataclasses import dataclass
from typing import NamedTuple

from PyQt5.QtGui import QColor, QPalette

from groundstation.onboard.wire import Phase
from groundstation.station.view import Tone

SIMULATED_COLOUR = "#5b2c91"
STOP_COLOUR = "#c00000"
_FOCUS_COLOUR = "#3b8bff"
_SELECTION_COLOUR = "#1c62c4"
_BLACK = "#000000"
_WHITE = "#ffffff"

# The translucent background of each phase in a plot. The other phases are left unshaded.
PHASE_SHADES = {
    Phase.ARMED: QColor(0, 160, 70, alpha=35),
    Phase.THROWN: QColor(255, 200, 0, alpha=80),
    Phase.RECOVERING: QColor(230, 80, 60, alpha=50),
    Phase.HOVERING: QColor(40, 120, 230, alpha=40),
    Phase.DESCENDING: QColor(128, 128, 128, alpha=35),
}

# Qt's lightness runs from 0 to 255.
_MIDDLE_LIGHTNESS = 128
_MIN_LIGHTNESS_ON_DARK = 100
_LIGHTENING_PERCENT = 150


class BannerColours(NamedTuple):
    """The two colours in which the banner shows an instruction."""

    background: str
    text: str


@dataclass(frozen=True)
class Theme:
    """A set of colours, each written as `#rrggbb`."""

    paper: str  # the background of the window and of the plots
    panel: str  # the background of buttons and of alternate rows
    ink: str  # ordinary text
    faint: str  # secondary text
    line: str  # borders, axes and disabled text
    grid: str
    good: str
    bad: str
    traces: tuple[str, str, str, str]  # for body axes and motors, which differ in lightness as well as in hue

    @property
    def is_dark(self) -> bool:
        return QColor(self.paper).lightness() < _MIDDLE_LIGHTNESS

    def banner_colours(self, tone: Tone) -> BannerColours:
        """Return the banner's colours for an instruction of this tone."""
        colours = {
            Tone.NEUTRAL: BannerColours(self.panel, self.ink),
            Tone.WAIT: BannerColours("#ffd43b", _BLACK),
            Tone.GO: BannerColours("#006b2d", _WHITE),
            Tone.LIVE: BannerColours("#003f8a", _WHITE),
            Tone.ALARM: BannerColours(STOP_COLOUR, _WHITE),
        }
        return colours[tone]

    def legible(self, colour: str) -> str:
        """Return a law's colour, which was chosen for a white background, lightened if this theme needs it."""
        if self.is_dark and QColor(colour).lightness() < _MIN_LIGHTNESS_ON_DARK:
            return QColor(colour).lighter(_LIGHTENING_PERCENT).name()
        return colour

    def coloured(self, *names: str) -> str:
        """Return markup that shows each name in its trace's colour. The names are not escaped, so give only ours."""
        pairs = zip(names, self.traces, strict=False)
        return "&nbsp;".join(f'<b style="color:{colour}">{name}</b>' for name, colour in pairs)

    def trace_key(self, *leading_entries: str) -> str:
        """Return the markup of a plot's key: these entries, and then the colours of the body axes and the motors."""
        body_axes = self.coloured("roll", "pitch", "yaw")
        motors = self.coloured("M1", "M2", "M3", "M4")
        return " &nbsp; ".join([*leading_entries, body_axes, motors])

    def palette(self) -> QPalette:
        """Return the application's palette."""
        role = QPalette.ColorRole
        colours = {
            role.WindowText: self.ink,
            role.Text: self.ink,
            role.ButtonText: self.ink,
            role.ToolTipText: self.ink,
            role.Base: self.paper,
            role.ToolTipBase: self.paper,
            role.AlternateBase: self.panel,
            role.PlaceholderText: self.faint,
            role.Highlight: _SELECTION_COLOUR,
            role.HighlightedText: _WHITE,
        }
        palette = QPalette(QColor(self.panel), QColor(self.paper))
        for colour_role, colour in colours.items():
            palette.setColor(colour_role, QColor(colour))
        for text_role in (role.WindowText, role.Text, role.ButtonText):
            palette.setColor(QPalette.ColorGroup.Disabled, text_role, QColor(self.line))
        return palette

    def style_sheet(self) -> str:
        """Return the application's style sheet, which styles a widget by its `role` property or its object name."""
        return f"""
        QGroupBox {{
            font-weight: bold; border: none; border-top: 1px solid {self.line}; margin-top: 9px; padding-top: 8px;
        }}
        QGroupBox::title {{ subcontrol-origin: margin; padding-right: 6px; }}

        QTabWidget::pane {{ border: none; border-top: 1px solid {self.line}; }}
        QTabBar::tab {{ padding: 6px 6px; background: {self.paper}; border-bottom: 3px solid transparent; }}
        QTabBar::tab:selected {{ border-bottom-color: {self.ink}; background: {self.panel}; }}

        QCheckBox::indicator:unchecked {{ border: 1px solid {self.faint}; background: {self.paper}; }}

        QLabel[role=faint] {{ color: {self.faint}; }}
        QLabel[role=good] {{ color: {self.good}; }}
        QLabel[role=bad] {{ color: {self.bad}; font-weight: bold; }}
        QLabel[role=simulated] {{ background: {SIMULATED_COLOUR}; color: white; font-weight: bold; padding: 3px 6px; }}

        QLineEdit {{ border: 1px solid {self.line}; border-radius: 2px; padding: 2px; background: {self.paper}; }}
        QLineEdit:focus {{ border-color: {_FOCUS_COLOUR}; }}
        QPlainTextEdit, QProgressBar {{ border: 1px solid {self.line}; text-align: center; }}
        QProgressBar::chunk {{ background: {self.grid}; }}
        QComboBox QLineEdit, QSpinBox QLineEdit {{ border: none; padding: 0; }}
        QLineEdit[role=bad] {{ border: 2px solid {self.bad}; }}

        QPushButton[role=main] {{
            background: {self.ink}; color: {self.paper}; font-weight: bold;
            border: 2px solid {self.ink}; border-radius: 5px; padding: 7px;
        }}
        QPushButton[role=main]:focus {{ border-color: {_FOCUS_COLOUR}; }}
        QPushButton[role=main]:disabled {{ background: {self.panel}; color: {self.line}; border-color: {self.panel}; }}
        QPushButton#stop {{
            background: {STOP_COLOUR}; color: white; font-size: 30px; font-weight: bold;
            border: 3px solid {self.ink}; border-radius: 8px;
        }}
        QPushButton#stop:pressed {{ background: #700000; }}
        QPushButton#emergency {{
            color: {self.bad}; background: {self.paper}; font-weight: bold;
            border: 2px dashed {self.bad}; border-radius: 8px;
        }}

        QToolButton[role=fold] {{ border: 1px solid transparent; font-weight: bold; }}
        QToolButton[role=fold]:focus {{ border-color: {_FOCUS_COLOUR}; }}
        QFrame#message {{ border: 2px solid {self.ink}; border-radius: 4px; background: {self.panel}; }}
        """


LIGHT = Theme(
    paper="#ffffff",
    panel="#eceef1",
    ink="#000000",
    faint="#444a52",
    line="#868d96",
    grid="#d5d9de",
    good="#006b2d",
    bad="#b00020",
    traces=("#000000", "#f04e00", "#1450ff", "#00a88f"),
)
DARK = Theme(
    paper="#14171c",
    panel="#272c34",
    ink="#f5f5f5",
    faint="#b4bbc5",
    line="#737b87",
    grid="#353b45",
    good="#5fd68b",
    bad="#ff8a80",
    traces=("#f5f5f5", "#ff7a29", "#4f8dff", "#2fe0b0"),
)
