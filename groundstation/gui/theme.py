"""A high-contrast light theme for glare, and a dark one."""

from dataclasses import dataclass

from PyQt5.QtGui import QColor, QPalette

from groundstation.onboard.wire import Phase
from groundstation.station.view import Tone

SIMULATED_COLOUR = "#5b2c91"
STOP_COLOUR = "#c00000"
PHASE_SHADES = {
    Phase.ARMED: (0, 160, 70, 35),
    Phase.THROWN: (255, 200, 0, 80),
    Phase.RECOVERING: (230, 80, 60, 50),
    Phase.HOVERING: (40, 120, 230, 40),
    Phase.DESCENDING: (128, 128, 128, 35),
}


@dataclass(frozen=True)
class Theme:
    paper: str
    panel: str
    ink: str
    faint: str
    line: str
    grid: str
    good: str
    bad: str
    traces: tuple[str, str, str, str]  # for axes and motors, apart in lightness as well as in hue

    def banner_colours(self, tone: Tone) -> tuple[str, str]:
        """Background and text."""
        return {
            Tone.NEUTRAL: (self.panel, self.ink),
            Tone.WAIT: ("#ffd43b", "#000000"),
            Tone.GO: ("#006b2d", "#ffffff"),
            Tone.LIVE: ("#003f8a", "#ffffff"),
            Tone.ALARM: (STOP_COLOUR, "#ffffff"),
        }[tone]

    def legible(self, colour: str) -> str:
        """A law's colour is chosen for white paper."""
        is_dark = QColor(self.paper).lightness() < 128
        return QColor(colour).lighter(150).name() if is_dark and QColor(colour).lightness() < 100 else colour

    def coloured(self, *names: str) -> str:
        """A key to the traces, as markup. For our own names only."""
        pairs = zip(names, self.traces, strict=False)
        return "&nbsp;".join(f'<b style="color:{colour}">{name}</b>' for name, colour in pairs)

    def palette(self) -> QPalette:
        palette = QPalette(QColor(self.panel), QColor(self.paper))
        role = QPalette.ColorRole
        for colour, roles in (
            (self.ink, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
            (self.paper, (role.Base, role.ToolTipBase)),
            (self.panel, (role.AlternateBase,)),
            (self.faint, (role.PlaceholderText,)),
            ("#1c62c4", (role.Highlight,)),
            ("#ffffff", (role.HighlightedText,)),
        ):
            for each in roles:
                palette.setColor(each, QColor(colour))
        for each in (role.WindowText, role.Text, role.ButtonText):
            palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(self.line))
        return palette

    def style_sheet(self) -> str:
        return f"""
        QGroupBox {{ font-weight: bold; border: none; border-top: 1px solid {self.line};
                     margin-top: 9px; padding-top: 8px; }}
        QGroupBox::title {{ subcontrol-origin: margin; padding-right: 6px; }}
        QTabWidget::pane {{ border: none; border-top: 1px solid {self.line}; }}
        QTabBar::tab {{ padding: 6px 9px; background: {self.paper}; border-bottom: 3px solid transparent; }}
        QTabBar::tab:selected {{ border-bottom-color: {self.ink}; background: {self.panel}; }}
        QCheckBox::indicator:unchecked {{ border: 1px solid {self.faint}; background: {self.paper}; }}
        QLabel[role=faint] {{ color: {self.faint}; }}
        QLabel[role=good] {{ color: {self.good}; }}
        QLabel[role=bad] {{ color: {self.bad}; font-weight: bold; }}
        QLabel[role=simulated] {{ background: {SIMULATED_COLOUR}; color: white; font-weight: bold; padding: 3px 10px; }}
        QLineEdit {{ border: 1px solid {self.line}; border-radius: 2px; padding: 2px; background: {self.paper}; }}
        QLineEdit:focus {{ border-color: #3b8bff; }}
        QPlainTextEdit, QProgressBar {{ border: 1px solid {self.line}; text-align: center; }}
        QProgressBar::chunk {{ background: {self.grid}; }}
        QComboBox QLineEdit, QSpinBox QLineEdit {{ border: none; padding: 0; }}
        QLineEdit[role=bad] {{ border: 2px solid {self.bad}; }}
        QPushButton[role=main] {{ background: {self.ink}; color: {self.paper}; font-weight: bold;
                                  border: 2px solid {self.ink}; border-radius: 5px; padding: 7px; }}
        QPushButton[role=main]:focus {{ border-color: #3b8bff; }}
        QPushButton[role=main]:disabled {{ background: {self.panel}; color: {self.line}; border-color: {self.panel}; }}
        QPushButton#stop {{ background: {STOP_COLOUR}; color: white; font-size: 30px; font-weight: bold;
                            border: 3px solid {self.ink}; border-radius: 8px; }}
        QPushButton#stop:pressed {{ background: #700000; }}
        QPushButton#emergency {{ color: {self.bad}; background: {self.paper}; font-weight: bold;
                                 border: 2px dashed {self.bad}; border-radius: 8px; }}
        QToolButton[role=fold] {{ border: 1px solid transparent; font-weight: bold; }}
        QToolButton[role=fold]:focus {{ border-color: #3b8bff; }}
        QFrame#message {{ border: 2px solid {self.ink}; border-radius: 4px; background: {self.panel}; }}
        """


LIGHT = Theme("#ffffff", "#eceef1", "#000000", "#444a52", "#868d96", "#d5d9de", "#006b2d", "#b00020",
              ("#000000", "#f04e00", "#1450ff", "#00a88f"))  # fmt: skip
DARK = Theme("#14171c", "#272c34", "#f5f5f5", "#b4bbc5", "#737b87", "#353b45", "#5fd68b", "#ff8a80",
             ("#f5f5f5", "#ff7a29", "#4f8dff", "#2fe0b0"))  # fmt: skip
