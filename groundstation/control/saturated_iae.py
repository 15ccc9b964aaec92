"""The saturated integral of absolute error (IAE), a continuous measure of how long the attitude error stays large."""

import numpy as np

from groundstation.control.quaternions import Floats

SATURATION_DEG = 30.0
DURATION_S = 1.1  # the shortest time for which a law flies, with the shortest hover
_TIME_TOLERANCE_S = 1e-6


def geodesic_deg(theta_e_deg: Floats) -> Floats:
    """Return the error the short way round, from 0 to 180°, of a Θ_e that may be measured either way."""
    return np.minimum(theta_e_deg, 360 - theta_e_deg)


def saturated_iae_s(time_s: Floats, theta_e_deg: Floats) -> float | None:
    """Return ∫ min(Θ, 30°)/30° dt over the first 1.1 s, or None if the samples end sooner. Θ is the geodesic error."""
    if time_s.size == 0 or time_s[-1] < DURATION_S - _TIME_TOLERANCE_S:
        return None
    saturated = np.minimum(geodesic_deg(theta_e_deg), SATURATION_DEG) / SATURATION_DEG
    is_inside = (time_s > 0) & (time_s < DURATION_S)
    nodes_s = np.concatenate([[0.0], time_s[is_inside], [DURATION_S]])
    return float(np.trapezoid(np.interp(nodes_s, time_s, saturated), nodes_s))
