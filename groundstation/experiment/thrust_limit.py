"""Notices a firmware build for the thrust upgrade kit whose preset still has the standard motors' thrust limit."""

from collections.abc import Sequence

from groundstation.campaign.presets import Preset
from groundstation.link.drone import Identity
from groundstation.onboard.tables import SETTINGS
from groundstation.sim.vehicle import IDEALISED

_MOST_STANDARD_THRUST_N = 1.1 * SETTINGS["maxThrust"].initial
_KIT_YAW_LEVER_M = 0.00516  # the firmware's THRUST2TORQUE for the kit


def unused_thrust_warning(preset: Preset, names: Sequence[str], drone: Identity | None) -> str:
    """Return a warning if any of the named conditions would fly stronger motors at the standard limit, or else "".

    It names no condition, because the campaign may be blind.
    """
    if drone is None or drone.full_thrust_n is None or drone.full_thrust_n <= _MOST_STANDARD_THRUST_N:
        return ""
    if preset.settings["rehearsal"]:
        return ""
    if drone.simulation in IDEALISED:
        return ""  # The paper's vehicle has strong motors, but is no build that a user chose.
    shared_limit_n = preset.settings["maxThrust"]
    limit_n = min(preset.condition(name).given.get("maxThrust", shared_limit_n) for name in names)
    if limit_n > _MOST_STANDARD_THRUST_N:
        return ""
    return (
        f"The firmware is built for the thrust upgrade kit ({drone.full_thrust_n:g} N per motor), but maxThrust is "
        f"{limit_n:g} N, so more throws may fail or land hard. With the kit, set maxThrust to {drone.full_thrust_n:g} "
        f"and yawLever to {_KIT_YAW_LEVER_M:g}. With standard motors, rebuild the firmware without the kit's option."
    )
