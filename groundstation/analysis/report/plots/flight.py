"""Draws the `flight` figure, which is laid out as the paper's Fig. 5."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from groundstation.analysis.curves import Curve
from groundstation.analysis.report.examples import Example, selection_sentences
from groundstation.analysis.report.layout import LINE_HEIGHT_IN, LegendEntry, count_lines, text_width_in, wrap
from groundstation.analysis.report.plots.drawing import Drawing
from groundstation.analysis.report.plots.sheet import TIME_LABEL, Sheet, metric_label, series_name
from groundstation.analysis.report.plots.switches import mark_switches, switch_legend, switch_sentence
from groundstation.analysis.report.print_style import P_NORM
from groundstation.analysis.report.wording import listed
from groundstation.analysis.stats import statistics
from groundstation.analysis.study import Group
from groundstation.campaign.conditions import error_size
from groundstation.campaign.schema import Metric
from groundstation.control.quaternions import Floats

# The panel of times has a row for each group, with the group's name to the left of it.
_MAX_NAME_FRACTION = 0.38  # of the figure's width
_NAME_GAP_IN = 0.17
_ROW_GAP_IN = 0.08
_MIN_TIMES_HEIGHT_IN = 0.8
# Within a row, as fractions of its height, the throws are scattered above the mean.
_THROWS_OFFSET = -0.12
_THROWS_JITTER = 0.13
_MEAN_OFFSET = 0.22


def draw_flight(sheet: Sheet, examples: Sequence[Example]) -> Drawing:
    """Draw one throw of each group as Θ_e and as ‖p_e‖, and under them every recovery's time."""
    max_name_in = _MAX_NAME_FRACTION * sheet.layout.width_in
    row_labels = [f"{wrap(sheet.name(group), max_name_in)}\n{_tally(group)}" for group in sheet.study.groups]
    row_in = LINE_HEIGHT_IN * max(count_lines(label) for label in row_labels) + _ROW_GAP_IN
    times_height_in = max(len(row_labels) * row_in, _MIN_TIMES_HEIGHT_IN)

    curves = [example.throw.curve.until(sheet.span_s) for example in examples]
    legend = [*(_legend_entry(sheet, example) for example in examples), *switch_legend(curves)]
    row_heights_in, columns = sheet.two_panel_grid()
    figure, panels = sheet.layout.new_figure([*row_heights_in, times_height_in], columns, legend)
    angle_axes, error_axes, time_axes, *spare_panels = panels
    for axes in spare_panels:
        axes.remove()
    sheet.layout.stretch(time_axes, left_in=max(text_width_in(label) for label in row_labels) + _NAME_GAP_IN)

    drawing = Drawing(figure)
    without_error = []
    for example, curve in zip(examples, curves, strict=True):
        _draw_curve(sheet, angle_axes, example.group, curve, curve.theta_deg)
        drawing.record("a", example.group, series_name(example.throw), curve.time_s, curve.theta_deg)
        error_function = error_size(example.group.law, example.throw.trial.shape)
        if error_function is None or example.group.is_imported:
            without_error.append(example.group.label)
        else:
            scaled_error = error_function(np.radians(curve.theta_deg))
            _draw_curve(sheet, error_axes, example.group, curve, scaled_error)
            drawing.record("b", example.group, series_name(example.throw), curve.time_s, scaled_error)

    sheet.label_angle_axes(angle_axes, "(a) One throw per controller")
    error_axes.set(xlim=(0, sheet.span_s), xlabel=TIME_LABEL, ylabel=P_NORM, title="(b) Scaled error of these throws")
    error_axes.set_ylim(bottom=0)
    if len(without_error) == len(examples):
        error_axes.text(0.5, 0.5, "Not defined for these controllers", ha="center", transform=error_axes.transAxes)
    _draw_times(sheet, drawing, time_axes, row_labels)
    drawing.caption = _caption(sheet, examples, curves, without_error)
    return drawing


def _legend_entry(sheet: Sheet, example: Example) -> LegendEntry:
    trial = example.throw.trial
    text = f"{sheet.name(example.group)}, trial\xa0{trial.number}:\xa0{trial.stabilization_s:.2f}\xa0s"
    return LegendEntry(text, sheet.line_style(example.group))


def _draw_curve(sheet: Sheet, axes: Axes, group: Group, curve: Curve, values: Floats) -> None:
    axes.plot(*curve.broken_at_switches(values), **sheet.line_style(group))
    mark_switches(axes, [curve], [values], group.colour)


def _draw_times(sheet: Sheet, drawing: Drawing, axes: Axes, row_labels: Sequence[str]) -> None:
    """Draw a row for each of the study's groups, with or without recoveries, from the top down."""
    for row, group in enumerate(sheet.study.groups):
        times_s = group.times_s
        jitter = np.random.default_rng(0).uniform(-_THROWS_JITTER, _THROWS_JITTER, len(times_s))
        heights = row + _THROWS_OFFSET + jitter
        axes.plot(times_s, heights, "o", color=group.colour, markersize=2.5, alpha=0.55, markeredgewidth=0)
        trial_numbers = [member.trial.number for member in group.recoveries]
        drawing.record("c", group, "recoveries, by trial", times_s, trial_numbers)

        spread = statistics.spread(times_s)
        height = row + _MEAN_OFFSET
        axes.errorbar(spread.mean_s, height, xerr=spread.sem_s, fmt="s", color=group.colour, markersize=3.5, capsize=2)
        drawing.record("c", group, "mean, and SEM", spread.mean_s, spread.sem_s)
    axes.set_yticks(range(len(row_labels)), row_labels)
    axes.set(ylim=(len(row_labels) - 0.4, -0.6), xlabel=metric_label(Metric.STABILIZATION))
    axes.set_title("(c) Recoveries, mean and SEM")
    axes.set_xlim(left=0)


def _tally(group: Group) -> str:
    """Return how many of a group's counted throws recovered, and how many more began but do not count."""
    tally = f"{len(group.recoveries)} of {group.throws}"
    if left_out := [trial for trial in group.trials if trial.started and not trial.counts]:
        tally += f"; {len(left_out)} left out"
    return tally


def _caption(sheet: Sheet, examples: Sequence[Example], curves: Sequence[Curve], without_error: Sequence[str]) -> str:
    undefined = ""
    if without_error:
        undefined = f"It is not defined for {listed(without_error)}."
    return sheet.caption(
        f"Panel (a) shows the {sheet.angle_noun} of one throw per controller, and the 15° threshold.",
        "The legend gives each throw's stabilization time.",
        *selection_sentences(examples),
        switch_sentence(curves),
        f"Panel (b) shows the scaled error {P_NORM} on which each controller acts.",
        undefined,
        "Panel (c) shows the stabilization time of every recovery, and their mean ±1 standard error (SEM).",
        "Under each name is how many of the counted throws recovered.",
    )
