"""Least squares on the errors of predicting each sample from the one before, and the uncertainty that is left.

A controller reacts to gusts, so its commands are not independent of them. Whitening the errors first keeps that from
biasing the fit.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, signal
from scipy.optimize import least_squares

from groundstation.control.quaternions import Floats
from groundstation.sim.vehicle import Vehicle
from groundstation.studies.fitting.model import AIRSPEED_DOUBT_M_S, DOUBTS, PLACES, Model, limits, prior_values
from groundstation.studies.fitting.segments import Segment

_CHANNELS, _WHITENING_TERMS = 6, 5
_WARM_UP_SAMPLES = 25  # a log's rotors start at unknown speeds
_FIRST_SCATTER = (0.05, 0.05, 0.05, 0.03, 0.03, 0.03)
_EVALUATIONS_A_ROUND = (5, 4, 3)
MOST_STEPS = sum(_EVALUATIONS_A_ROUND)
_NUDGE = 1e-4
_OUTLIER = 3.0
_BLOCK_SAMPLES = 50  # errors this far apart are taken as independent
_STILL_DOUBTED = 0.6  # of the doubt before the data
_SHARED = len(DOUBTS)


class Estimate(NamedTuple):
    values: Floats
    covariance: Floats
    is_known: NDArray[np.bool_]


def _errors(model: Model, piece: Segment, airspeed_m_s: Floats) -> Floats:
    """NaN where there is nothing to compare."""
    errors = model.predict(piece, airspeed_m_s) - np.hstack([piece.rate_rad_s, piece.acc_g])[1:]
    if piece.q is None:
        errors[:_WARM_UP_SAMPLES], errors[:, 3:5] = np.nan, np.nan
    return errors


def _whitening(errors: Floats) -> Floats:
    """The filter that leaves these errors independent and of unit size, by autoregression."""
    rows = np.lib.stride_tricks.sliding_window_view(errors, _WHITENING_TERMS + 1)[:, ::-1]
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) == 0:
        return np.zeros(_WHITENING_TERMS + 1)
    taps = np.append(1, -np.linalg.lstsq(rows[:, 1:], rows[:, 0])[0])
    return np.asarray(taps / max(float(np.std(rows @ taps)), 1e-6))


class Problem:
    """Its variables are in units of their doubt: the drone's unknowns, then each piece's airspeed."""

    def __init__(self, vehicle: Vehicle, pieces: Sequence[Segment], on_step: Callable[[], object]) -> None:
        self._vehicle, self._pieces, self._on_step = vehicle, pieces, on_step
        self._prior = prior_values(vehicle)
        self._doubts = DOUBTS.copy()
        if all(np.isnan(piece.acc_g).all() for piece in pieces):  # strength and inertia then look alike
            self._doubts[PLACES["motor_strength", 0]] = 0
        self._filters = [np.array([1 / scatter]) for scatter in _FIRST_SCATTER]
        self._variables = np.zeros(_SHARED + 3 * len(pieces))

    def _all_errors(self, variables: Floats) -> list[Floats]:
        model = Model(self._vehicle, self._prior + self._doubts * variables[:_SHARED])
        airspeeds_m_s = variables[_SHARED:].reshape(-1, 3) * AIRSPEED_DOUBT_M_S
        return [_errors(model, *each) for each in zip(self._pieces, airspeeds_m_s, strict=True)]

    def _whitened(self, variables: Floats) -> list[Floats]:
        return [
            np.nan_to_num(
                [signal.lfilter(taps, 1, column) for taps, column in zip(self._filters, errors.T, strict=True)]
            ).T.ravel()
            for errors in self._all_errors(variables)
        ]

    def _residuals(self, variables: Floats) -> Floats:
        return np.concatenate([*self._whitened(variables), variables])

    def _jacobian(self, variables: Floats) -> Floats:
        """A piece's airspeed touches no other piece, so one nudge serves them all."""
        self._on_step()
        nudges = np.zeros((1 + _SHARED + 3, len(variables)))
        nudges[1:, : _SHARED + 3] = _NUDGE * np.eye(_SHARED + 3)
        nudges[-3:, _SHARED:] = _NUDGE * np.tile(np.eye(3), len(self._pieces))
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            by_piece = zip(*pool.map(self._whitened, variables + nudges), strict=True)
        slopes = [(np.array(nudged) - plain).T / _NUDGE for plain, *nudged in by_piece]
        shared = np.vstack([each[:, :_SHARED] for each in slopes])
        own = linalg.block_diag(*(each[:, _SHARED:] for each in slopes))
        return np.vstack([np.hstack([shared, own]), np.eye(len(variables))])

    def _covariance(self, jacobian: Floats, residuals: Floats) -> Floats:
        """The usual estimate, plus that from how blocks of the data disagree."""
        usual = np.linalg.inv(jacobian.T @ jacobian)
        pulls = (jacobian * residuals[:, None])[: -len(self._variables)]
        blocks = np.add.reduceat(pulls, np.arange(0, len(pulls), _BLOCK_SAMPLES * _CHANNELS))
        robust = usual @ (blocks.T @ blocks + np.eye(len(usual))) @ usual
        return np.asarray((usual + robust)[:_SHARED, :_SHARED])

    def solve(self) -> Estimate:
        unbounded = np.full(len(self._variables) - _SHARED, np.inf)
        lowest, highest = ((limit - self._prior) / DOUBTS for limit in limits())
        bounds = np.append(lowest, -unbounded), np.append(highest, unbounded)
        for evaluations in _EVALUATIONS_A_ROUND:
            found = least_squares(
                self._residuals, self._variables, self._jacobian, bounds,
                loss="soft_l1", f_scale=_OUTLIER, max_nfev=evaluations, ftol=1e-4,
            )  # fmt: skip
            self._variables = found.x
            gap = np.full((1, _CHANNELS), np.nan)
            errors = np.vstack([np.vstack([each, gap]) for each in self._all_errors(found.x)])
            self._filters = [_whitening(channel) for channel in errors.T]
        covariance = self._covariance(found.jac, np.clip(found.fun, -_OUTLIER, _OUTLIER))
        return Estimate(
            self._prior + self._doubts * found.x[:_SHARED],
            covariance * np.outer(self._doubts, self._doubts),
            np.sqrt(np.diag(covariance)) < _STILL_DOUBTED,
        )
