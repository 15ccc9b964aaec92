"""Measures how well a fitted drone predicts flight that it was not fitted to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import signal
from scipy.optimize import least_squares

from groundstation.control.quaternions import Floats
from groundstation.onboard.wire import SAMPLE_PERIOD_S
from groundstation.studies.fitting.model import ACC_CHANNELS, AIRSPEED_PRIOR_SD_M_S, RATE_CHANNELS, Model
from groundstation.studies.fitting.segments import Segment

# The band in which an attitude loop works.
BAND_LOW_HZ = 2
BAND_HIGH_HZ = 10

_FILTER_ORDER = 2
_BAND_PASS = signal.butter(_FILTER_ORDER, (BAND_LOW_HZ, BAND_HIGH_HZ), "bandpass", fs=1 / SAMPLE_PERIOD_S, output="sos")
_LOW_PASS = signal.butter(_FILTER_ORDER, BAND_LOW_HZ, fs=1 / SAMPLE_PERIOD_S, output="sos")
HORIZON_S = 0.2
_HORIZON_SAMPLES = round(HORIZON_S / SAMPLE_PERIOD_S)
_ACC_ERROR_SD_G = 0.03
_AIRSPEED_EVALUATIONS = 6
_POWER_FLOOR = 1e-12  # avoids dividing by zero for an axis that never moved


class Prediction(NamedTuple):
    """A model's rates for each sample of a segment after the first."""

    segment: Segment
    rate_rad_s: Floats  # predicted `HORIZON_S` at a time
    one_step_error_rad_s: Floats  # when each sample is predicted from the one before


class ExplainedVariance(NamedTuple):
    """For each axis, the fraction of the angular acceleration's variance within the band that a model accounts for."""

    roll: float
    pitch: float
    yaw: float

    @property
    def roll_and_pitch(self) -> float:
        """The mean fraction in roll and pitch. It is zero for a model that explains nothing or diverges."""
        return float(np.fmax((self.roll + self.pitch) / 2, 0))


def _estimate_airspeed_m_s(model: Model, segment: Segment) -> Floats:
    """Estimate the airspeed from the accelerometer alone, so that the rates which are to be predicted have no say."""

    def residuals(scaled_airspeed: Floats) -> Floats:
        predicted = model.predict(segment, scaled_airspeed * AIRSPEED_PRIOR_SD_M_S)
        errors_g = predicted[:, ACC_CHANNELS] - segment.acc_g[1:]
        return np.append(np.nan_to_num(errors_g) / _ACC_ERROR_SD_G, scaled_airspeed)

    solution = least_squares(residuals, np.zeros_like(AIRSPEED_PRIOR_SD_M_S), max_nfev=_AIRSPEED_EVALUATIONS)
    return np.asarray(solution.x * AIRSPEED_PRIOR_SD_M_S)


def restart_indices(sample_count: int) -> range:
    """Return the samples at which a prediction starts again from the measured motion."""
    return range(_HORIZON_SAMPLES, sample_count, _HORIZON_SAMPLES)


def _slow_drift_rad_s(one_step_error_rad_s: Floats) -> Floats:
    """Return the error that slow torques have built up since each restart of the prediction."""
    slow_errors = signal.sosfiltfilt(_LOW_PASS, one_step_error_rad_s, axis=0)
    horizons = np.split(slow_errors, restart_indices(len(slow_errors)))
    return np.vstack([np.cumsum(errors, axis=0) for errors in horizons])


def predict(model: Model, segment: Segment) -> Prediction:
    """Predict a segment's rates.

    In a log's gentle flight, slow and unknown torques outweigh the rest, so their effect is taken out.
    """
    airspeed_m_s = _estimate_airspeed_m_s(model, segment)
    one_step_error_rad_s = model.predict(segment, airspeed_m_s)[:, RATE_CHANNELS] - segment.rate_rad_s[1:]
    rate_rad_s = model.predict(segment, airspeed_m_s, restart_every=_HORIZON_SAMPLES)[:, RATE_CHANNELS]
    if not segment.is_throw:
        rate_rad_s -= _slow_drift_rad_s(one_step_error_rad_s)
    return Prediction(segment, rate_rad_s, one_step_error_rad_s)


def _power_in_band(values: Floats) -> Floats:
    return np.asarray(np.sum(signal.sosfiltfilt(_BAND_PASS, values, axis=0) ** 2, axis=0))


def explained_variance(predictions: Sequence[Prediction]) -> ExplainedVariance:
    """Return how much of the measured angular acceleration the predictions account for."""
    error_power = np.zeros(3)
    measured_power = np.zeros(3)
    for prediction in predictions:
        error_power += _power_in_band(prediction.one_step_error_rad_s)
        measured_power += _power_in_band(np.diff(prediction.segment.rate_rad_s, axis=0))
    fractions = 1 - error_power / (measured_power + _POWER_FLOOR)
    return ExplainedVariance(*fractions.tolist())
