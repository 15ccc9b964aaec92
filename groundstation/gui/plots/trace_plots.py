"""Plots of a recording's Θ_e, any one other column, its body rates and its motors, on one time axis."""

import html
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt5.QtCore import QPointF, Qt
from PyQt5.QtGui import QPen
from PyQt5.QtWidgets import QComboBox, QLabel, QWidget

from groundstation.campaign.sample_file import MOTORS, RATES, RECORDED_PREFIX
from groundstation.control.quaternions import Floats
from groundstation.gui.plots.axes import add_guide_line, add_threshold_line, disable_si_prefixes, style_axes
from groundstation.gui.plots.phase_bands import PhaseBands, shaded_spans
from groundstation.gui.plots.recorded import NO_RECORDING, Recorded
from groundstation.gui.plots.recovery_marks import KEY_ENTRIES, RecoveryMarks
from groundstation.gui.theme import Theme
from groundstation.gui.widgets.builders import column, label, row

_CHOSEN_CURVE = "chosen"  # the curve of whichever column is chosen
_ERROR_SIZE_COLUMN = "‖pₑ‖"  # derived from the law's shape, and not recorded
_ALWAYS_PLOTTED = ("t_s", "theta_e_deg", *RATES, *MOTORS)
_HINT = "Point to read values. Scroll to zoom, drag to pan."

_CHOOSER_WIDTH_PX = 112
_AXIS_WIDTH_PX = 58
_PREFERRED_PX_PER_STRETCH = 20
_ANGLE_LINE_PX = 3
_LINE_PX = 2
_MAX_TITLE_LENGTH = 11
_FULL_THRUST = 1.0
_GAP_IN_MEDIAN_STEPS = 1.6  # a longer step between two samples means that some were lost

# The chosen column's range is at least this, or the digits of its ticks would run into the title.
_MIN_RANGE = 0.02
_MIN_RANGE_FRACTION = 0.1  # of its highest value


class _PlotSpec(NamedTuple):
    """One of the stacked plots."""

    title: str
    curves: tuple[str, ...]
    y_range: tuple[float, float]
    stretch: int  # its height, relative to the others
    ticks: tuple[float, ...] = ()  # none leaves them to pyqtgraph


_PLOT_SPECS = (
    _PlotSpec("Θₑ (°)", curves=("theta_e_deg",), y_range=(0, 360), stretch=16, ticks=(0, 90, 180, 270, 360)),
    _PlotSpec("", curves=(_CHOSEN_CURVE,), y_range=(0, 1), stretch=6),
    _PlotSpec("rad/s", curves=RATES, y_range=(-35, 35), stretch=6),
    _PlotSpec("Motors", curves=MOTORS, y_range=(0, 1.1), stretch=6, ticks=(0, 1)),
)


def _choosable_columns(columns: Mapping[str, Floats]) -> list[str]:
    """Return the columns that have values and no plot of their own, with the most useful first."""
    names = [name for name, values in columns.items() if name not in _ALWAYS_PLOTTED and np.isfinite(values).any()]
    first = [name for name in names if name.startswith(RECORDED_PREFIX)]
    first += [name for name in (_ERROR_SIZE_COLUMN, "height_m", "baro_m") if name in names]
    rest = [name for name in names if name not in first]
    return first + rest


def _is_joined_to_next(time_s: Floats) -> NDArray[np.bool_]:
    """Return for each sample whether a line joins it to the next, so that lost samples show as gaps."""
    if time_s.size == 0:
        return np.empty(0, dtype=np.bool_)
    steps_s = np.diff(time_s, append=np.inf)
    return np.asarray(steps_s < _GAP_IN_MEDIAN_STEPS * np.median(steps_s))


class TracePlots(QWidget):
    """Four stacked plots that zoom and pan together, with a cursor and a line of the values under it."""

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self._style = NO_RECORDING.style
        self._columns = NO_RECORDING.columns
        self._chosen_values: Floats = np.empty(0)
        self._preferred_column = ""  # the one that the operator chose last
        self._cursor_s: float | None = None
        self.curves: dict[str, pg.PlotCurveItem] = {}
        self._bands: list[PhaseBands] = []
        self._cursors: list[pg.InfiniteLine] = []

        self._build_widgets()
        self.plots = [self._add_plot(index, spec) for index, spec in enumerate(_PLOT_SPECS)]
        self._angle_plot, self._chosen_plot, self._rate_plot, self._motor_plot = self.plots
        for plot in self.plots:
            plot.showAxis("bottom", plot is self._motor_plot)
            if plot is not self._angle_plot:
                plot.setXLink(self._angle_plot)
        self._motor_plot.setLabel("bottom", "Time (s)")
        self.canvas.ci.setContentsMargins(0, 2, 6, 0)

        self._angle_plot.sigXRangeChanged.connect(self._redraw)
        self.canvas.scene().sigMouseMoved.connect(self._follow_mouse)
        self.set_theme(theme)

    def _build_widgets(self) -> None:
        self.canvas = pg.GraphicsLayoutWidget()
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.readout = label(_HINT, "faint", wraps=True)
        self.readout.setFixedHeight(2 * self.fontMetrics().lineSpacing())
        self._key = QLabel()
        self._key.setWordWrap(True)
        self.chooser = QComboBox()
        self.chooser.setToolTip("The column in the second plot")
        self.chooser.setFixedWidth(_CHOOSER_WIDTH_PX)
        self.chooser.activated.connect(lambda index: self.choose(self.chooser.itemData(index)))

        layout = column(row((self._key, 1), self.chooser), (self.canvas, 1), self.readout)
        layout.setSpacing(0)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)

    def _add_plot(self, index: int, spec: _PlotSpec) -> pg.PlotItem:
        plot = self.canvas.addPlot(row=index, col=0, enableMenu=False)
        self.canvas.ci.layout.setRowStretchFactor(index, spec.stretch)
        self.canvas.ci.layout.setRowPreferredHeight(index, _PREFERRED_PX_PER_STRETCH * spec.stretch)
        plot.hideButtons()
        plot.disableAutoRange()
        plot.setMouseEnabled(x=True, y=False)
        plot.setYRange(*spec.y_range, padding=0.05)
        plot.setLabel("left", spec.title)
        plot.getAxis("left").setWidth(_AXIS_WIDTH_PX)
        if spec.ticks:
            major_ticks = [(tick, f"{tick:g}") for tick in spec.ticks]
            plot.getAxis("left").setTicks([major_ticks])
        disable_si_prefixes(plot)
        return plot

    @property
    def crossing_text(self) -> pg.TextItem:
        """Return the label on the recovery's crossing."""
        return self._recovery_marks.crossing_text

    @property
    def span_s(self) -> tuple[float, float]:
        """Return the start and the end of the time that is in view."""
        (start_s, end_s), _ = self._angle_plot.viewRange()
        return start_s, end_s

    def set_span(self, start_s: float, end_s: float) -> None:
        """Bring this stretch of time into view."""
        self._angle_plot.setXRange(start_s, end_s, padding=0)

    def set_theme(self, theme: Theme) -> None:
        """Make every item of the plots anew, in the theme's colours."""
        self._theme = theme
        self.canvas.setBackground(theme.paper)
        self._key.setText(theme.trace_key(*KEY_ENTRIES))
        self._bands = []
        self._cursors = []
        for plot, spec in zip(self.plots, _PLOT_SPECS, strict=True):
            self._fill_plot(plot, spec.curves)
        add_threshold_line(self._angle_plot, theme)
        add_guide_line(self._motor_plot, _FULL_THRUST, "", theme)
        self._recovery_marks = RecoveryMarks(self._angle_plot, theme)
        self._style_angle_plot()
        self._redraw()

    def _fill_plot(self, plot: pg.PlotItem, curve_names: Sequence[str]) -> None:
        plot.clear()
        style_axes(plot, self._theme)

        bands = PhaseBands(name_colour=self._theme.ink if plot is self._angle_plot else None)
        plot.addItem(bands, ignoreBounds=True)
        self._bands.append(bands)

        cursor = pg.InfiniteLine(pen=self._theme.ink)
        plot.addItem(cursor, ignoreBounds=True)
        self._cursors.append(cursor)

        for name, colour in zip(curve_names, self._theme.traces, strict=False):
            self.curves[name] = pg.PlotCurveItem(pen=self._pen(colour, _LINE_PX))
            plot.addItem(self.curves[name], ignoreBounds=True)

    def _pen(self, colour: str, width_px: int) -> QPen:
        """Return a pen of this width. pyqtgraph counts device pixels, which would halve a line on a dense screen."""
        pen: QPen = pg.mkPen(colour, width=width_px * round(self.devicePixelRatioF()))
        return pen

    def _style_angle_plot(self) -> None:
        colour = self._theme.legible(self._style.colour or self._theme.ink)
        self.curves["theta_e_deg"].setPen(self._pen(colour, _ANGLE_LINE_PX))
        self._angle_plot.setLabel("left", f"{self._style.angle_name} (°)")

    def show_recorded(self, recorded: Recorded) -> None:
        """Plot a recording. The second plot keeps the column that the operator chose, if this recording has it."""
        self._style = recorded.style
        self._columns = dict(recorded.columns)
        theta_deg = self._columns["theta_e_deg"]
        if recorded.style.error_size is not None:
            self._columns[_ERROR_SIZE_COLUMN] = recorded.style.error_size(np.radians(theta_deg))

        self.chooser.clear()
        for name in _choosable_columns(self._columns):
            self.chooser.addItem(name, userData=name)

        fastest_rad_s = np.nanmax(np.abs([self._columns[name] for name in RATES]), initial=1)
        self._rate_plot.setYRange(-fastest_rad_s, fastest_rad_s, padding=0.1)
        highest_deg = 360 if (theta_deg > 180).any() else 180
        self._angle_plot.setYRange(0, highest_deg, padding=0.07)
        self._style_angle_plot()
        self.choose(self._preferred_column)
        self.set_span(*recorded.span_s)

    def choose(self, name: str) -> None:
        """Show this column in the second plot, of this recording and of later ones, wherever it exists."""
        self._preferred_column = name
        index = self.chooser.findData(name)
        if index >= 0:
            self.chooser.setCurrentIndex(index)

        if self._chosen_column:
            self._chosen_values = self._columns[self._chosen_column]
            self._scale_chosen_plot(np.nanmin(self._chosen_values), np.nanmax(self._chosen_values))
        else:
            self._chosen_values = np.full(len(self._columns["t_s"]), np.nan)
            self._scale_chosen_plot(0, 1)
        title = self._chosen_column.removeprefix(RECORDED_PREFIX)[:_MAX_TITLE_LENGTH]
        self._chosen_plot.setLabel("left", html.escape(title))
        self._redraw()

    @property
    def _chosen_column(self) -> str:
        """Return the name of the column in the second plot, which is empty if there is none to choose."""
        return str(self.chooser.currentData() or "")

    def _scale_chosen_plot(self, lowest: float, highest: float) -> None:
        middle = (lowest + highest) / 2
        extent = max(highest - lowest, _MIN_RANGE_FRACTION * abs(highest), _MIN_RANGE)
        self._chosen_plot.setYRange(middle - extent / 2, middle + extent / 2, padding=0.15)

    def _redraw(self, *_: object) -> None:
        self._draw_curves()
        time_s = self._columns["t_s"]
        spans = []
        if time_s.size > 0:
            spans = shaded_spans(time_s, self._columns["phase"], last_end=time_s[-1])
        for bands in self._bands:
            bands.show_spans(spans)
        self._recovery_marks.show_recovery(self._columns, spans, self._style.shows_crossing_time)
        self.set_cursor(self._cursor_s)

    def _draw_curves(self) -> None:
        """Give each curve only the samples in view and one more at each end, which keeps a long log quick."""
        first, last = np.searchsorted(self._columns["t_s"], self.span_s)
        in_view = slice(max(first - 1, 0), last + 1)
        time_s = self._columns["t_s"][in_view]
        is_joined = _is_joined_to_next(time_s)
        curve_values = {**self._columns, _CHOSEN_CURVE: self._chosen_values}
        for name, curve in self.curves.items():
            values = curve_values[name][in_view]
            is_known = np.isfinite(values)
            is_next_known = np.roll(is_known, -1)
            curve.setData(time_s, np.nan_to_num(values), connect=is_joined & is_known & is_next_known)

    def _follow_mouse(self, scene_position: QPointF) -> None:
        position = self._angle_plot.getViewBox().mapSceneToView(scene_position)
        self.set_cursor(position.x())

    def leaveEvent(self, _: object) -> None:
        self.set_cursor(None)

    def set_cursor(self, at_s: float | None) -> None:
        """Put the cursor at this time, and show the values of the nearest sample. None hides the cursor."""
        time_s = self._columns["t_s"]
        if at_s is None or time_s.size == 0:
            self._cursor_s = None
            for cursor in self._cursors:
                cursor.setVisible(False)
            self.readout.setText(_HINT)
            return

        self._cursor_s = at_s
        for cursor in self._cursors:
            cursor.setVisible(True)
            cursor.setPos(at_s)
        nearest_sample = int(np.abs(time_s - at_s).argmin())
        self.readout.setText(self._describe_sample(nearest_sample))

    def _describe_sample(self, sample: int) -> str:
        """Return the line of values at one sample, leaving out those that the recording lacks."""
        time_s = self._columns["t_s"][sample]
        theta_deg = self._columns["theta_e_deg"][sample]
        chosen_value = self._chosen_values[sample]
        rates_rad_s = [self._columns[name][sample] for name in RATES]
        motors = [self._columns[name][sample] for name in MOTORS]

        parts = [f"t {time_s:.2f} s"]
        if not np.isnan(theta_deg):
            parts.append(f"{self._style.angle_name} {theta_deg:.1f}°")
        if not np.isnan(chosen_value):
            parts.append(f"{self._chosen_column} {chosen_value:.3g}")
        if not np.isnan(rates_rad_s).any():
            parts.append("rates " + " ".join(f"{rate:.1f}" for rate in rates_rad_s))
        if not np.isnan(motors).any():
            parts.append("motors " + " ".join(f"{motor:.2f}" for motor in motors))
        return "    ".join(parts)
