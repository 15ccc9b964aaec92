"""How well a fitted drone predicts flight that it was not fitted to."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy import signal
from scipy.optimize import least_squares

from groundstation.analysis.report.names import as_plain_text
from groundstation.analysis.report.print_style import save_figure
from groundstation.control.quaternions import Floats
from groundstation.onboard.wire import SAMPLE_PERIOD_S
from groundstation.studies.fitting.model import AIRSPEED_DOUBT_M_S, Model
from groundstation.studies.fitting.segments import Segment

_AHEAD_S = 0.2
BAND_HZ = (2, 10)  # where an attitude loop lives
AXES = ("roll", "pitch", "yaw")
_AHEAD = round(_AHEAD_S / SAMPLE_PERIOD_S)
_BAND = signal.butter(2, BAND_HZ, "bandpass", fs=1 / SAMPLE_PERIOD_S, output="sos")
_SLOW = signal.butter(2, BAND_HZ[0], fs=1 / SAMPLE_PERIOD_S, output="sos")
_ACC_SCATTER_G = 0.03
_COLOURS = ("#0072b2", "#d55e00", "#009e73")
_MOST_DRAWN = 2


class Prediction(NamedTuple):
    piece: Segment
    rate_rad_s: Floats  # of each sample after the first
    missed_rad_s: Floats  # when each is predicted from the one before


def _felt_airspeed_m_s(model: Model, piece: Segment) -> Floats:
    """From the accelerometer alone, so that the rates which are to be predicted have no say."""

    def errors(scaled: Floats) -> Floats:
        missed_g = model.predict(piece, scaled * AIRSPEED_DOUBT_M_S)[:, 3:] - piece.acc_g[1:]
        return np.append(np.nan_to_num(missed_g) / _ACC_SCATTER_G, scaled)

    return np.asarray(least_squares(errors, np.zeros(3), max_nfev=6).x * AIRSPEED_DOUBT_M_S)


def _slow_part(values: Floats) -> Floats:
    return np.asarray(signal.sosfiltfilt(_SLOW, values, axis=0))


def predict(model: Model, piece: Segment) -> Prediction:
    """In a log's gentle flight slow, unknown torques outweigh the rest, so its rates are predicted without them."""
    airspeed_m_s = _felt_airspeed_m_s(model, piece)
    missed_rad_s = model.predict(piece, airspeed_m_s)[:, :3] - piece.rate_rad_s[1:]
    rate_rad_s = model.predict(piece, airspeed_m_s, restart_every=_AHEAD)[:, :3]
    if piece.q is None:
        stretches = np.split(_slow_part(missed_rad_s), range(_AHEAD, len(missed_rad_s), _AHEAD))
        rate_rad_s -= np.vstack([np.cumsum(stretch, axis=0) for stretch in stretches])
    return Prediction(piece, rate_rad_s, missed_rad_s)


def explained_shares(predictions: Sequence[Prediction]) -> Floats:
    """For each axis, of the angular acceleration's variance within the band."""

    def power(values: Floats) -> Floats:
        return np.asarray(np.sum(signal.sosfiltfilt(_BAND, values, axis=0) ** 2, axis=0))

    missed = sum(power(each.missed_rad_s) for each in predictions)
    changed = sum(power(np.diff(each.piece.rate_rad_s, axis=0)) for each in predictions)
    return np.asarray(1 - missed / (changed + 1e-12))


def _draw(predictions: Sequence[Prediction], panels: list[Axes]) -> None:
    for (piece, predicted, _), axes in zip(predictions, panels, strict=True):
        breaks = np.arange(_AHEAD, len(predicted), _AHEAD)
        time_s = np.insert(piece.time_s[1:], breaks, np.nan)
        for name, colour, measured, rate in zip(AXES, _COLOURS, piece.rate_rad_s.T, predicted.T, strict=True):
            axes.plot(piece.time_s, measured, color=colour, label=name, linewidth=1.6, alpha=0.55)
            axes.plot(time_s, np.insert(rate, breaks, np.nan), color="k", linewidth=0.5)
        axes.set(xlabel=f"Time (s), not fitted: {as_plain_text(piece.name)}", ylabel="Rate (rad/s)")
    panels[0].lines[-1].set_label(f"predicted {_AHEAD_S:g} s at a time" + ",\nless slow torques" * (piece.q is None))
    panels[0].legend(
        loc="upper center",
        bbox_to_anchor=(0.45, 1.2),
        ncols=4,
        handlelength=1,
        columnspacing=0.8,
        borderpad=0,
        borderaxespad=0,
    )


def save_predictions(predictions: Sequence[Prediction], stem: Path, simulated: bool) -> None:
    drawn = predictions[:_MOST_DRAWN]
    save_figure(stem, len(drawn), simulated, partial(_draw, drawn))
