"""Models of a real drone of which only the onboard settings are known."""

from collections.abc import Mapping

from groundstation.sim.vehicle import KEYS, Range, Vehicle
from groundstation.sim.vehicle_file import shipped_vehicle

_MASS_TOLERANCE = 0.05  # a fraction of the mass, either way
_LIGHT_WIND_M_S = Range(0, 3)


def _with_known_build(vehicle: Vehicle, settings: Mapping[str, float]) -> Vehicle:
    """Return the vehicle with what the operator can know of the drone's build taken from the settings."""
    return vehicle.changed(
        mass_kg=settings["mass"],
        arm_m=settings["armLength"],
        full_thrust_n=settings["maxThrust"],
        yaw_lever_m=settings["yawLever"],
    )


def plausible_vehicle(settings: Mapping[str, float]) -> Vehicle:
    """Return the range of drones that these settings may meet: `field`, built as they say, in light wind."""
    mass_kg = settings["mass"]
    mass_range_kg = Range((1 - _MASS_TOLERANCE) * mass_kg, (1 + _MASS_TOLERANCE) * mass_kg)
    vehicle = _with_known_build(shipped_vehicle("field"), settings)
    return vehicle.changed(mass_kg=mass_range_kg, wind_m_s=_LIGHT_WIND_M_S)


def nominal_vehicle(settings: Mapping[str, float]) -> Vehicle:
    """Return one drone: the middle of `field`, with the build, inertia and rotor lag that the settings assume."""
    field = shipped_vehicle("field")
    middle = field.changed(**{key: field.middles(key) for key in KEYS})
    roll_inertia_kg_m2 = field.middles("inertia_kg_m2")[0]
    return _with_known_build(middle, settings).changed(
        inertia_scale=settings["jxx"] / roll_inertia_kg_m2,
        rotor_lag_s=settings["rotorLag"],
        tilt_trim=0,
    )
