"""Draws one throw in detail: its error, its angular rates and its motor commands."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from groundstation.analysis.report.examples import Example, selection_sentences
from groundstation.analysis.report.layout import LegendEntry
from groundstation.analysis.report.plots.drawing import Drawing
from groundstation.analysis.report.plots.sheet import TIME_LABEL, Sheet, series_name
from groundstation.analysis.report.plots.switches import mark_switches, switch_legend, switch_sentence
from groundstation.analysis.report.print_style import LINE_STYLES
from groundstation.control.quaternions import Floats

_PANEL_HEIGHT_IN = 0.95
_SIGNAL_COLOURS = ("#BB2233", "#228833", "#004488", "0.35")
_AFTER_SETTLING_S = 0.4


class _Signals(NamedTuple):
    """What one of the lower panels shows. `values` has a column for each name."""

    title: str
    axis_label: str
    noun: str
    names: Sequence[str]
    values: Floats
    limits: tuple[float, float] | None = None


def draw_throw(sheet: Sheet, example: Example) -> Drawing:
    """Draw a throw's signals one above the other. A log that lacks the rates or the motors has no panel for them."""
    group = example.group
    trial = example.throw.trial
    curve = example.throw.curve.until((trial.settling_s or 0) + _AFTER_SETTLING_S)
    all_signals = [
        _Signals("Body rates", "Rate (rad/s)", "body rates", ("Roll", "Pitch", "Yaw"), curve.rates_rad_s),
        _Signals(
            "Motors",
            "Command (%)",
            "motor commands, in % of the thrust limit",
            ("M1", "M2", "M3", "M4"),
            100 * curve.motor_fractions,
            limits=(-3, 103),
        ),
    ]
    recorded = [signals for signals in all_signals if np.isfinite(signals.values).any()]

    name = LegendEntry(f"{sheet.name(group)}, trial\xa0{trial.number}", {"color": group.colour})
    heights_in = [_PANEL_HEIGHT_IN] * (1 + len(recorded))
    figure, panels = sheet.layout.new_figure(heights_in, 1, [name, *switch_legend([curve])], shares_x=True)
    drawing = Drawing(figure)

    angle_axes = panels[0]
    angle_axes.plot(*curve.broken_at_switches(curve.theta_deg), color=group.colour)
    mark_switches(angle_axes, [curve], [curve.theta_deg], group.colour)
    sheet.label_angle_axes(angle_axes, "(a) Tilt" if group.is_imported else "(a) Attitude error")
    angle_axes.set_xlabel("")
    drawing.record("a", group, series_name(example.throw), curve.time_s, curve.theta_deg)

    sentences = [f"Panel (a) shows the {sheet.angle_noun} of trial {trial.number} ({group.label})."]
    for letter, axes, signals in zip("bc", panels[1:], recorded, strict=False):
        _draw_signals(axes, letter, curve.time_s, signals)
        for signal, values in zip(signals.names, signals.values.T, strict=True):
            drawing.record(letter, group, f"{series_name(example.throw)}, {signal}", curve.time_s, values)
        sentences.append(f"Panel ({letter}) shows its {signals.noun}.")

    for axes in panels:
        axes.set_xlim(0, max(curve.time_s[-1], _AFTER_SETTLING_S))
        axes.axvline(trial.stabilization_s or 0, color="0.55", linewidth=0.6, zorder=1)
    panels[-1].set_xlabel(TIME_LABEL)
    drawing.caption = sheet.caption(
        *sentences,
        f"The vertical line is the stabilization time ({trial.stabilization_s:.2f} s), the first crossing of 15°.",
        switch_sentence([curve]),
        *selection_sentences([example]),
    )
    return drawing


def _draw_signals(axes: Axes, letter: str, time_s: Floats, signals: _Signals) -> None:
    for index, name in enumerate(signals.names):
        style = {"color": _SIGNAL_COLOURS[index], "linestyle": LINE_STYLES[index]}
        axes.plot(time_s, signals.values[:, index], label=name, linewidth=0.8, **style)
    axes.set(title=f"({letter}) {signals.title}", ylabel=signals.axis_label, ylim=signals.limits)
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=len(signals.names),
        borderaxespad=0,
        borderpad=0.3,
        columnspacing=0.8,
        handlelength=1.6,
        handletextpad=0.3,
    )
