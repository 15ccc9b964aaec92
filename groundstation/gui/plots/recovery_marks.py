"""The marks on a plot of the attitude error: where it crossed the threshold, and where the law switched direction."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyqtgraph as pg

from groundstation.control import crossing
from groundstation.control.quaternions import Floats
from groundstation.gui.plots.phase_bands import PhaseSpan
from groundstation.gui.theme import Theme
from groundstation.onboard.wire import Phase

KEY_ENTRIES = ("●&nbsp;crossing", "▼&nbsp;switch")  # as markup
_CROSSING_SYMBOL = "o"
_SWITCH_SYMBOL = "t"
_MARK_SIZE_PX = 12

# The crossing's text goes above its mark: on the right, or on the left in the last quarter of the view.
_ANCHOR_FOR_RIGHT = (0, 1.2)
_ANCHOR_FOR_LEFT = (1, 1.2)
_TEXT_FLIP_FRACTION = 0.75


class RecoveryMarks:
    """Adds the marks to a plot, and places them on the latest recovery of a recording."""

    def __init__(self, plot: pg.PlotItem, theme: Theme) -> None:
        self._plot = plot
        self._marks = pg.ScatterPlotItem(size=_MARK_SIZE_PX, pen=theme.paper, brush=theme.ink)
        self.crossing_text = pg.TextItem(color=theme.ink, anchor=_ANCHOR_FOR_RIGHT)
        plot.addItem(self._marks, ignoreBounds=True)
        plot.addItem(self.crossing_text, ignoreBounds=True)

    def show_recovery(self, columns: Mapping[str, Floats], spans: Sequence[PhaseSpan], shows_time: bool) -> None:
        """Mark the last recovery among the spans. Without `shows_time`, its crossing is labelled as no recovery."""
        self.crossing_text.setVisible(False)
        recoveries = [span for span in spans if span.phase == Phase.RECOVERING]
        if not recoveries:
            self._marks.setData([])
            return
        recovery = recoveries[-1]
        is_in_recovery = (columns["t_s"] >= recovery.start) & (columns["t_s"] <= recovery.end)
        time_s = columns["t_s"][is_in_recovery]
        theta_deg = columns["theta_e_deg"][is_in_recovery]

        switches = np.flatnonzero(np.diff(columns["sigma"][is_in_recovery])) + 1
        marks = [{"pos": (time_s[sample], theta_deg[sample]), "symbol": _SWITCH_SYMBOL} for sample in switches]

        crossing_s = crossing.crossing_time_s(time_s, theta_deg, crossing.first_below(theta_deg))
        has_its_start = recovery.start > columns["t_s"][0]
        if has_its_start and crossing_s is not None and crossing_s > recovery.start:
            marks.append({"pos": (crossing_s, crossing.THRESHOLD_DEG), "symbol": _CROSSING_SYMBOL})
            text = f"{crossing_s - recovery.start:.3f} s" if shows_time else "not a recovery"
            self._label_crossing(crossing_s, text)
        self._marks.setData(marks)

    def _label_crossing(self, crossing_s: float, text: str) -> None:
        (view_start_s, view_end_s), _ = self._plot.viewRange()
        is_near_the_right = crossing_s > view_start_s + _TEXT_FLIP_FRACTION * (view_end_s - view_start_s)
        self.crossing_text.setText(text)
        self.crossing_text.setAnchor(_ANCHOR_FOR_LEFT if is_near_the_right else _ANCHOR_FOR_RIGHT)
        self.crossing_text.setPos(crossing_s, crossing.THRESHOLD_DEG)
        self.crossing_text.setVisible(True)
