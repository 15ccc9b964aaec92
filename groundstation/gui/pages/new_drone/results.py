"""The results of a bench check and of a hop, each as a table under its conclusion."""

from collections.abc import Sequence

from PyQt5.QtCore import QRect, Qt
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from groundstation.experiment.bench.check import BenchResult
from groundstation.experiment.hop_report import HopReport
from groundstation.gui.theme import Theme
from groundstation.gui.widgets.builders import column, label, set_role

_ROW_HEIGHT_PX = 22
_NAME_WIDTH_PX = 230
_PADDING_PX = 8
_SIMULATED = "This result is simulated."


class _ResultTable(QWidget):
    """A conclusion above a read-only table."""

    def __init__(self, headings: Sequence[str], placeholder: str, theme: Theme) -> None:
        super().__init__()
        self._placeholder = placeholder
        self._theme = theme
        self._failed_cells: list[QTableWidgetItem] = []
        self.conclusion = label(wraps=True)
        self.table = QTableWidget(0, len(headings))
        self.table.setHorizontalHeaderLabels(headings)
        self.table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.table.setVerticalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.table.setTabKeyNavigation(False)
        self.table.setShowGrid(False)
        self.table.setAlternatingRowColors(True)
        self._set_up_headers()
        layout = column(self.conclusion, (self.table, 1))
        layout.setContentsMargins(0, 6, 0, 0)
        self.setLayout(layout)
        self.clear()

    def _set_up_headers(self) -> None:
        row_header = self.table.verticalHeader()
        header = self.table.horizontalHeader()
        assert row_header is not None and header is not None
        row_header.hide()
        row_header.setMinimumSectionSize(_ROW_HEIGHT_PX)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Fixed)
        header.resizeSection(0, _NAME_WIDTH_PX)
        header.sectionResized.connect(self._fit_rows)

    def _fit_rows(self) -> None:
        """Give each row room for its wrapped text. Qt would measure a spanning cell by its first column alone."""
        self.table.resizeRowsToContents()
        width_px = sum(self.table.columnWidth(place) for place in range(self.table.columnCount()))
        area = QRect(0, 0, width_px - 2 * _PADDING_PX, 0)
        for index in range(self.table.rowCount()):
            cell = self.table.item(index, 0)
            if cell is not None and self.table.columnSpan(index, 0) > 1:
                text_area = self.table.fontMetrics().boundingRect(area, Qt.TextFlag.TextWordWrap, cell.text())
                self.table.setRowHeight(index, text_area.height() + _PADDING_PX)

    def clear(self) -> None:
        self._begin(self._placeholder, "faint", is_simulated=False)

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        for cell in self._failed_cells:
            cell.setForeground(QColor(theme.bad))

    def _begin(self, conclusion: str, role: str, is_simulated: bool) -> None:
        self.conclusion.setText(f"{conclusion} {_SIMULATED}" if is_simulated else conclusion)
        set_role(self.conclusion, role)
        self._failed_cells = []
        self.table.clearSpans()
        self.table.setRowCount(0)

    def _append(self, *texts: str, has_failed: bool = False) -> None:
        """Add a row. A single text spans every column."""
        index = self.table.rowCount()
        self.table.insertRow(index)
        if len(texts) == 1:
            self.table.setSpan(index, 0, 1, self.table.columnCount())
        for place, text in enumerate(texts):
            cell = QTableWidgetItem(text)
            if has_failed:
                cell.setForeground(QColor(self._theme.bad))
                self._failed_cells.append(cell)
            self.table.setItem(index, place, cell)
        self._fit_rows()


class BenchTable(_ResultTable):
    """Lists the failed checks first, each above its remedy."""

    def __init__(self, theme: Theme) -> None:
        super().__init__(("Check", "Value", "Limit"), "Run the bench check to see its result here.", theme)

    def show_result(self, result: BenchResult) -> None:
        failed = [check for check in result.checks if not check.has_passed]
        if failed:
            self._begin(f"{len(failed)} of {len(result.checks)} checks failed.", "bad", result.drone.simulated)
        else:
            self._begin("All checks passed.", "good", result.drone.simulated)
        for check in failed:
            self._append(f"✗  {check.name}", check.value_text, check.limit, has_failed=True)
            self._append(f"Remedy: {check.remedy}")
        for check in result.checks:
            if check.has_passed:
                self._append(f"✓  {check.name}", check.value_text, check.limit)


class HopTable(_ResultTable):
    """Gives the hop's finding, and what it measured."""

    def __init__(self, theme: Theme) -> None:
        super().__init__(("Quantity", "Value", "Unit"), "The result of a hop appears here after the landing.", theme)

    def show_report(self, report: HopReport) -> None:
        self._begin(report.summary, "good" if report.result.has_passed else "bad", report.hop.simulated)
        for measurement in report.measurements:
            self._append(*measurement)
