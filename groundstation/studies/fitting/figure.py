"""Draws a fitted drone's predictions beside the measured flight."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from groundstation.analysis.report.names import as_plain_text
from groundstation.analysis.report.print_style import save_figure
from groundstation.studies.fitting.validation import HORIZON_S, Prediction, restart_indices

_AXIS_COLOURS = {"roll": "#0072b2", "pitch": "#d55e00", "yaw": "#009e73"}
_MAX_DRAWN_SEGMENTS = 2


def _draw_prediction(prediction: Prediction, panel: Axes) -> None:
    """Draw each axis's measured rate in colour, and the predicted rate in black with a break at each restart."""
    segment = prediction.segment
    restarts = np.array(restart_indices(len(prediction.rate_rad_s)), dtype=int)
    broken_time_s = np.insert(segment.time_s[1:], restarts, np.nan)
    for axis, (name, colour) in enumerate(_AXIS_COLOURS.items()):
        broken_rate_rad_s = np.insert(prediction.rate_rad_s[:, axis], restarts, np.nan)
        panel.plot(segment.time_s, segment.rate_rad_s[:, axis], color=colour, label=name, linewidth=1.6, alpha=0.55)
        panel.plot(broken_time_s, broken_rate_rad_s, color="k", linewidth=0.5)
    panel.set(xlabel=f"Time (s), not fitted: {as_plain_text(segment.name)}", ylabel="Rate (rad/s)")


def _draw(predictions: Sequence[Prediction], panels: list[Axes]) -> None:
    for prediction, panel in zip(predictions, panels, strict=True):
        _draw_prediction(prediction, panel)

    label = f"predicted {HORIZON_S:g} s at a time"
    if not predictions[0].segment.is_throw:
        label += ",\nless slow torques"
    top_panel = panels[0]
    top_panel.lines[-1].set_label(label)
    top_panel.legend(
        loc="upper center",
        bbox_to_anchor=(0.45, 1.2),
        ncols=4,
        handlelength=1,
        columnspacing=0.8,
        borderpad=0,
        borderaxespad=0,
    )


def save_predictions(predictions: Sequence[Prediction], path: Path, simulated: bool) -> None:
    """Save a figure of the first predictions under this name, as both a PDF and a PNG file."""
    drawn = predictions[:_MAX_DRAWN_SEGMENTS]
    save_figure(path, len(drawn), simulated, partial(_draw, drawn))
