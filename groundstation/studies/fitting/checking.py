"""How well a fitted drone predicts flight that it was not fitted to."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy.optimize import least_squares

from groundstation.analysis.print_style import plain, save_figure
from groundstation.control.quaternions import Floats
from groundstation.onboard.wire import SAMPLE_PERIOD_S
from groundstation.studies.fitting.model import AIRSPEED_DOUBT_M_S, Model
from groundstation.studies.fitting.pieces import Piece

AHEAD_S = 0.2
AXES = ("roll", "pitch", "yaw")
_AHEAD = round(AHEAD_S / SAMPLE_PERIOD_S)
_ACC_SCATTER_G = 0.03
_COLOURS = ("#0072b2", "#d55e00", "#009e73")
_MOST_DRAWN = 2


class Prediction(NamedTuple):
    piece: Piece
    rate_rad_s: Floats  # of each sample after the first


def _felt_airspeed_m_s(model: Model, piece: Piece) -> Floats:
    """From the accelerometer alone, so that the rates which are to be predicted have no say."""

    def errors(scaled: Floats) -> Floats:
        missed_g = model.predict(piece, scaled * AIRSPEED_DOUBT_M_S)[:, 3:] - piece.acc_g[1:]
        return np.append(np.nan_to_num(missed_g) / _ACC_SCATTER_G, scaled)

    return np.asarray(least_squares(errors, np.zeros(3), max_nfev=6).x * AIRSPEED_DOUBT_M_S)


def predict(model: Model, piece: Piece) -> Prediction:
    return Prediction(piece, model.predict(piece, _felt_airspeed_m_s(model, piece), restart_every=_AHEAD)[:, :3])


def explained_shares(predictions: Sequence[Prediction]) -> Floats:
    """For each axis, of the squared change in rate since the model was last put back on the measurement."""
    missed, changed = np.zeros(3), np.full(3, 1e-12)
    for piece, predicted in predictions:
        measured = piece.rate_rad_s
        missed += np.sum((measured[1:] - predicted) ** 2, axis=0)
        changed += np.sum((measured[1:] - measured[np.arange(len(predicted)) // _AHEAD * _AHEAD]) ** 2, axis=0)
    return 1 - missed / changed


def _draw(predictions: Sequence[Prediction], panels: list[Axes]) -> None:
    for (piece, predicted), axes in zip(predictions, panels, strict=True):
        breaks = np.arange(_AHEAD, len(predicted), _AHEAD)
        time_s = np.insert(piece.time_s[1:], breaks, np.nan)
        for name, colour, measured, rate in zip(AXES, _COLOURS, piece.rate_rad_s.T, predicted.T, strict=True):
            axes.plot(piece.time_s, measured, color=colour, label=name, linewidth=1.6, alpha=0.55)
            axes.plot(time_s, np.insert(rate, breaks, np.nan), color="k", linewidth=0.5)
        axes.set(xlabel=f"Time (s) in {plain(piece.name[-40:])}, not fitted", ylabel="Rate (rad/s)")
    panels[0].lines[-1].set_label(f"predicted, {AHEAD_S:g} s at a time")
    panels[0].legend(
        loc="upper center",
        bbox_to_anchor=(0.45, 1.17),
        ncols=4,
        handlelength=1,
        columnspacing=0.8,
        borderpad=0,
        borderaxespad=0,
    )


def save_predictions(predictions: Sequence[Prediction], stem: Path, simulated: bool) -> None:
    drawn = predictions[:_MOST_DRAWN]
    save_figure(stem, len(drawn), simulated, partial(_draw, drawn))
