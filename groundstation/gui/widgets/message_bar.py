"""The line at the bottom of the window, which shows whatever the window has to tell the operator."""

from pathlib import Path

from PyQt5.QtCore import Qt, QUrl
from PyQt5.QtGui import QDesktopServices
from PyQt5.QtWidgets import QFrame, QProgressBar

from groundstation.gui.widgets.builders import button, label, row

_PROGRESS_WIDTH_PX = 260


class MessageBar(QFrame):
    """Shows one message at a time, and is hidden while there is none."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("message")
        self._report: Path | None = None

        self.text_label = label(wraps=True)
        self.text_label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.progress = QProgressBar()
        self.progress.setFormat("Export: %p %")
        self.progress.setFixedWidth(_PROGRESS_WIDTH_PX)
        self.progress.hide()
        self.open_button = button("Open the report", self._open_report)
        dismiss_button = button("Dismiss", self.hide)

        layout = row((self.text_label, 1), self.progress, self.open_button, dismiss_button)
        layout.setContentsMargins(8, 2, 2, 2)
        self.setLayout(layout)
        self.hide()

    def tell(self, text: str, report: Path | None = None) -> None:
        """Replace the message, and offer to open the report if there is one. An empty text hides the bar."""
        self._report = report
        self.text_label.setText(text)
        self.open_button.setVisible(report is not None)
        self.setVisible(bool(text))

    def show_export_progress(self, fraction_done: float | None) -> None:
        """Show how far an export has come, beside whatever the message is. None means that there is no export."""
        self.progress.setVisible(fraction_done is not None)
        self.progress.setValue(round(100 * (fraction_done or 0.0)))

    def _open_report(self) -> None:
        was_opened = QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._report)))
        if not was_opened:
            self.tell(f"No browser would open it. Open this file yourself: {self._report}")
