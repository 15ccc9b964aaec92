"""What all the figures of one study share: their width, their marks, and how each group is named and drawn."""

from typing import Any

from matplotlib.axes import Axes

from groundstation.analysis.report.fonts import Fonts, fonts_for
from groundstation.analysis.report.layout import Layout
from groundstation.analysis.report.print_style import (
    COLUMN_WIDTH_IN,
    LINE_STYLES,
    PAGE_WIDTH_IN,
    PANEL_HEIGHT_IN,
    SIMULATED_MARK,
    THETA,
    mark_threshold,
)
from groundstation.analysis.report.wording import listed, paragraph
from groundstation.analysis.study import Group, MeasuredTrial, Study
from groundstation.campaign.schema import Metric

TIME_LABEL = "Time (s)"
THRESHOLD_SENTENCE = "The dashed horizontal line is the 15° threshold."

_INTERIM_MARK = "INTERIM"
_MARKERS = "os^Dv<>"
_WIDE_PANEL_HEIGHT_IN = PANEL_HEIGHT_IN * 1.3


class Sheet:
    """The setting in which each figure of a study is drawn. `groups` are those that have a recovery."""

    def __init__(self, study: Study, columns: int) -> None:
        self.study = study
        self.groups = [group for group in study.groups if group.recoveries]
        self.span_s = study.plot_span_s
        self.is_wide = columns == 2
        self.fonts = study_fonts(study)
        self._stand_ins = _stand_ins(study, self.fonts)
        marks = []
        if study.simulated:
            marks.append(SIMULATED_MARK)
        if study.remaining:
            marks.append(_INTERIM_MARK)
        self.layout = Layout(PAGE_WIDTH_IN if self.is_wide else COLUMN_WIDTH_IN, marks)

    @property
    def angle_symbol(self) -> str:
        """The measured angle as an axis names it."""
        return "Tilt" if self.study.measures_tilt else THETA

    @property
    def angle_noun(self) -> str:
        """The measured angle as a caption names it."""
        return "tilt" if self.study.measures_tilt else f"attitude error {THETA}"

    def name(self, group: Group) -> str:
        """Return a group's name in a figure: its label, or a stand-in if no font can show that."""
        return self._stand_ins.get(group.label, group.label)

    def caption(self, *sentences: str) -> str:
        """Return a caption of these sentences, and then of what holds for every figure of the study."""
        shared = []
        if self._stand_ins:
            meanings = listed(f"{stand_in} stands for {label}" for label, stand_in in self._stand_ins.items())
            shared.append(f"{meanings}, because no installed font has all the characters.")
        if not self.study.measures_tilt and any(group.is_imported for group in self.groups):
            shared.append("For imported logs, the tilt stands in for the attitude error.")
        if self.study.remaining:
            shared.append("These are interim results, as the campaign is not complete.")
        if all(group.is_simulated for group in self.study.groups):
            shared.append("All throws are simulated.")
        elif self.study.simulated:
            shared.append("Some of the study's throws are simulated.")
        return paragraph([*sentences, *shared])

    def line_style(self, group: Group) -> dict[str, Any]:
        """Return the Matplotlib style of a group's lines."""
        return {"color": group.colour, "linestyle": LINE_STYLES[self._place(group) % len(LINE_STYLES)]}

    def marker_style(self, group: Group) -> dict[str, Any]:
        """Return the Matplotlib style of a group's points."""
        marker = _MARKERS[self._place(group) % len(_MARKERS)]
        return {"color": group.colour, "linestyle": "", "marker": marker, "markersize": 3, "markeredgewidth": 0}

    def two_panel_grid(self) -> tuple[list[float], int]:
        """Return the row heights and the number of columns for two panels: side by side if there is room."""
        if self.is_wide:
            return [_WIDE_PANEL_HEIGHT_IN], 2
        return [PANEL_HEIGHT_IN, PANEL_HEIGHT_IN], 1

    def label_angle_axes(self, axes: Axes, title: str) -> None:
        """Label a panel of the measured angle against time, and draw its threshold."""
        axes.set(xlim=(0, self.span_s), xlabel=TIME_LABEL, ylabel=f"{self.angle_symbol} (°)", title=title)
        axes.set_ylim(bottom=0)
        mark_threshold(axes)

    def _place(self, group: Group) -> int:
        return [other.label for other in self.groups].index(group.label)


def study_fonts(study: Study) -> Fonts:
    """Return the fonts for a study's figures."""
    return fonts_for("".join(group.label for group in study.groups))


def _stand_ins(study: Study, fonts: Fonts) -> dict[str, str]:
    """Return a readable name for each label that has a character in none of the fonts."""
    labels = [group.label for group in study.groups]
    stand_ins = {}
    for number, label in enumerate(labels, start=1):
        if fonts.missing.intersection(label):
            stand_in = f"Condition {number}"
            while stand_in in labels:
                stand_in += "′"
            stand_ins[label] = stand_in
    return stand_ins


def metric_name(metric: Metric) -> str:
    """Return a metric's name as it begins a title."""
    return metric.noun[0].upper() + metric.noun[1:]


def metric_label(metric: Metric) -> str:
    """Return a metric's name and unit for an axis."""
    return f"{metric_name(metric)} (s)"


def series_name(member: MeasuredTrial) -> str:
    """Return the name of one throw's series in a figure's CSV file."""
    return f"trial {member.trial.number}"
