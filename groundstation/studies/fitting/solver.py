"""Estimates the unknowns and their covariance, by least squares on the errors of one-sample-ahead prediction.

A controller reacts to gusts, so its commands are not independent of them. Whitening the errors first keeps that from
biasing the fit.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.optimize import least_squares

from groundstation.control.quaternions import Floats
from groundstation.sim.vehicle import Vehicle
from groundstation.studies.fitting.model import (
    AIRSPEED_PRIOR_SD_M_S,
    CHANNELS,
    PRIOR_SDS,
    SIDEWAYS_ACC_CHANNELS,
    UNKNOWNS,
    Model,
    index_of,
    limits,
    prior_values,
)
from groundstation.studies.fitting.segments import Segment

_EVALUATIONS_PER_ROUND = (5, 4, 3)  # the whitening filters are estimated again after each round
MAX_STEPS = sum(_EVALUATIONS_PER_ROUND)

_UNKNOWN_COUNT = len(UNKNOWNS)
_AIRSPEED_COUNT = len(AIRSPEED_PRIOR_SD_M_S)  # variables for each segment
_INITIAL_ERROR_SDS = (0.05, 0.05, 0.05, 0.03, 0.03, 0.03)  # of each channel
_MIN_ERROR_SD = 1e-6
_WHITENING_ORDER = 5
_WARM_UP_SAMPLES = 25  # a log's rotors start at unknown speeds
_DIFFERENCE_STEP = 1e-4
_COST_TOLERANCE = 1e-4
_OUTLIER_SDS = 3.0
_BLOCK_SAMPLES = 50  # errors this far apart are taken as independent
_MAX_DETERMINED_SD = 0.6  # as a fraction of the prior's


class Estimate(NamedTuple):
    """The value of each unknown, their covariance, and whether the data determine each one."""

    values: Floats
    covariance: Floats
    is_determined: NDArray[np.bool_]


def _prediction_errors(model: Model, segment: Segment, airspeed_m_s: Floats) -> Floats:
    """Return the error of each channel at each sample after the first. It is NaN where there is nothing to compare."""
    measured = np.hstack([segment.rate_rad_s, segment.acc_g])
    errors = model.predict(segment, airspeed_m_s) - measured[1:]
    if not segment.is_throw:
        errors[:_WARM_UP_SAMPLES] = np.nan
        errors[:, SIDEWAYS_ACC_CHANNELS] = np.nan  # the model took the airspeed from them
    return errors


def _whitening_filter(errors: Floats) -> Floats:
    """Return the taps of the filter that leaves these errors independent and of unit size, by autoregression."""
    windows = np.lib.stride_tricks.sliding_window_view(errors, _WHITENING_ORDER + 1)[:, ::-1]  # the latest first
    windows = windows[np.isfinite(windows).all(axis=1)]
    if len(windows) == 0:
        return np.zeros(_WHITENING_ORDER + 1)
    latest = windows[:, 0]
    earlier = windows[:, 1:]
    coefficients, *_ = np.linalg.lstsq(earlier, latest)
    taps = np.append(1, -coefficients)
    residual_sd = max(float(np.std(windows @ taps)), _MIN_ERROR_SD)
    return np.asarray(taps / residual_sd)


class Problem:
    """The least-squares problem for some segments. `on_step` is called at each step of the solver.

    Its variables are the drone's unknowns, and then each segment's airspeed. Each is measured from its prior value, in
    units of its prior standard deviation.
    """

    def __init__(self, vehicle: Vehicle, segments: Sequence[Segment], on_step: Callable[[], object]) -> None:
        self._vehicle = vehicle
        self._segments = segments
        self._on_step = on_step
        self._prior_values = prior_values(vehicle)
        self._prior_sds = PRIOR_SDS.copy()
        if all(np.isnan(segment.acc_g).all() for segment in segments):
            # Without an accelerometer, strength and inertia look alike. The strength is held at its prior value.
            self._prior_sds[index_of("motor_strength")] = 0
        self._filters = [np.array([1 / sd]) for sd in _INITIAL_ERROR_SDS]
        self._variable_count = _UNKNOWN_COUNT + _AIRSPEED_COUNT * len(segments)

    def solve(self, evaluations_per_round: Sequence[int] = _EVALUATIONS_PER_ROUND) -> Estimate:
        """Fit the variables and the whitening filters in turn, and return the estimate."""
        variables = np.zeros(self._variable_count)
        for evaluations in evaluations_per_round:
            solution = least_squares(
                self._residuals,
                variables,
                jac=self._jacobian,
                bounds=self._bounds(),
                loss="soft_l1",
                f_scale=_OUTLIER_SDS,
                max_nfev=evaluations,
                ftol=_COST_TOLERANCE,
            )
            variables = solution.x
            self._update_filters(variables)

        clipped_residuals = np.clip(solution.fun, -_OUTLIER_SDS, _OUTLIER_SDS)
        scaled_covariance = self._covariance(solution.jac, clipped_residuals)
        return Estimate(
            values=self._values(variables),
            covariance=scaled_covariance * np.outer(self._prior_sds, self._prior_sds),
            is_determined=np.sqrt(np.diag(scaled_covariance)) < _MAX_DETERMINED_SD,
        )

    def _values(self, variables: Floats) -> Floats:
        """Return the unknowns in their own units."""
        return np.asarray(self._prior_values + self._prior_sds * variables[:_UNKNOWN_COUNT])

    def _bounds(self) -> tuple[Floats, Floats]:
        """Return the lowest and the highest value of each variable. Airspeeds have no limits."""
        lowest_values, highest_values = limits()
        unbounded = np.full(self._variable_count - _UNKNOWN_COUNT, np.inf)
        lowest = np.append((lowest_values - self._prior_values) / PRIOR_SDS, -unbounded)
        highest = np.append((highest_values - self._prior_values) / PRIOR_SDS, unbounded)
        return lowest, highest

    def _errors(self, variables: Floats) -> list[Floats]:
        """Return each segment's prediction errors."""
        model = Model(self._vehicle, self._values(variables))
        airspeeds_m_s = variables[_UNKNOWN_COUNT:].reshape(-1, _AIRSPEED_COUNT) * AIRSPEED_PRIOR_SD_M_S
        return [
            _prediction_errors(model, segment, airspeed_m_s)
            for segment, airspeed_m_s in zip(self._segments, airspeeds_m_s, strict=True)
        ]

    def _update_filters(self, variables: Floats) -> None:
        """Estimate each channel's whitening filter from the errors that these variables leave."""
        gap = np.full((1, CHANNELS), np.nan)  # keeps the autoregression from joining two segments
        blocks = []
        for errors in self._errors(variables):
            blocks.extend([errors, gap])
        self._filters = [_whitening_filter(channel) for channel in np.vstack(blocks).T]

    def _whitened_errors(self, variables: Floats) -> list[Floats]:
        """Return each segment's whitened errors as one row, sample by sample, with zero for what is missing."""
        rows = []
        for errors in self._errors(variables):
            channels = [
                np.convolve(taps, channel)[: len(errors)] for taps, channel in zip(self._filters, errors.T, strict=True)
            ]
            rows.append(np.nan_to_num(channels).T.ravel())
        return rows

    def _residuals(self, variables: Floats) -> Floats:
        """Return the whitened errors, and then the variables themselves, which are the residuals of the prior."""
        return np.concatenate([*self._whitened_errors(variables), variables])

    def _perturbations(self) -> Floats:
        """Return the changes of the variables for finite differences: none, each unknown, then each airspeed axis.

        A segment's airspeed touches no other segment, so one row changes that axis in all of them.
        """
        of_unknowns = np.eye(_UNKNOWN_COUNT)
        of_airspeeds = np.tile(np.eye(_AIRSPEED_COUNT), len(self._segments))
        unchanged = np.zeros(self._variable_count)
        return np.vstack([unchanged, _DIFFERENCE_STEP * linalg.block_diag(of_unknowns, of_airspeeds)])

    def _jacobian(self, variables: Floats) -> Floats:
        """Return the derivatives of `_residuals`, by forward differences."""
        self._on_step()
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            errors_by_perturbation = list(pool.map(self._whitened_errors, variables + self._perturbations()))

        by_unknowns = []
        by_airspeed = []
        for unperturbed, *perturbed in zip(*errors_by_perturbation, strict=True):  # one segment at a time
            slopes = (np.array(perturbed) - unperturbed).T / _DIFFERENCE_STEP
            by_unknowns.append(slopes[:, :_UNKNOWN_COUNT])
            by_airspeed.append(slopes[:, _UNKNOWN_COUNT:])
        of_errors = np.hstack([np.vstack(by_unknowns), linalg.block_diag(*by_airspeed)])
        of_prior = np.eye(self._variable_count)
        return np.vstack([of_errors, of_prior])

    def _covariance(self, jacobian: Floats, residuals: Floats) -> Floats:
        """Return the unknowns' covariance: the usual estimate, plus a sandwich estimate from blocks of the data."""
        usual = np.linalg.inv(jacobian.T @ jacobian)
        scores = (jacobian * residuals[:, None])[: -self._variable_count]  # without the prior's rows
        block_starts = np.arange(0, len(scores), _BLOCK_SAMPLES * CHANNELS)
        block_scores = np.add.reduceat(scores, block_starts)
        sandwich = usual @ (block_scores.T @ block_scores + np.eye(self._variable_count)) @ usual
        return np.asarray((usual + sandwich)[:_UNKNOWN_COUNT, :_UNKNOWN_COUNT])
