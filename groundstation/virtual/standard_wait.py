"""Makes a seeded flight independent of the moment at which the drone is armed.

The noise, the gusts, the core's estimate and the phases of the firmware's periodic tasks all change while the drone
waits in the hand. So just before the core accepts a request to arm, they are replaced with those of a copy that has
waited for a standard time, with random numbers of its own. The core zeroes its heading and height on arming, and a
trial's samples begin after that, so the samples show no jump.

The real core decides whether to accept, so no refusal is hidden. The clock, the supervisor, the parameters, the sample
counter, the battery's charge and the sensors' biases all stay as they are. A fault that the core has yet to notice
would not survive the replacement, so a drone that has one is left alone.
"""

import numpy as np

from groundstation.control.quaternions import Floats
from groundstation.onboard.wire import NO_FLIGHT, Phase
from groundstation.sim.world import World

_STANDARD_WAIT_MS = 2000  # about twice what the core needs to find the drone still
_CLOCK_MODULUS_MS = 2**32
_MEASURED_BIAS_WITHIN_DEG_S = 0.15  # about ten times the error of one measurement


def is_about_to_arm(world: World) -> bool:
    """Return whether the core will accept a request to arm at its next step."""
    core = world.c.core
    if world.phase.is_active or core.port.arm in (NO_FLIGHT, core.snapshot.flight):
        return False
    ahead = world.copy()
    ahead.run(1)
    return ahead.phase == Phase.ARMING


def has_unnoticed_fault(world: World) -> bool:
    """Return whether the barometer has only just frozen, or the gyro has a bias that the core has not measured."""
    sensors = world.c.sensors
    true_bias_deg_s = np.add(list(sensors.gyro_bias_deg_s), list(world.c.vehicle.gyro_bias_deg_s))
    measured = world.c.core.health.gyro_bias_rad_s
    unmeasured_deg_s = np.linalg.norm(true_bias_deg_s - np.degrees([measured.x, measured.y, measured.z]))
    return bool(sensors.baro_is_frozen or unmeasured_deg_s > _MEASURED_BIAS_WITHIN_DEG_S)


def substitute_standard_wait(world: World, held_q: Floats, rng: np.random.Generator, heartbeat_age_ms: int) -> None:
    """Change the world to what it would be after the standard wait in that attitude."""
    waited = _after_standard_wait(world, held_q, rng, heartbeat_age_ms).c
    present = world.c

    waited.core.settings = present.core.settings
    waited.core.port = present.core.port
    waited.core.snapshot = present.core.snapshot
    waited.sensors.stock_q = present.sensors.stock_q  # other clients log it, and the core ignores it

    present.body = waited.body
    present.wind = waited.wind
    present.sensors = waited.sensors
    present.power = waited.power
    present.core = waited.core
    present.script_rows = 0
    present.tick_origin_ms = (present.time_ms - waited.time_ms) % _CLOCK_MODULUS_MS
    present.supervisor.tick_origin_ms = present.tick_origin_ms


def _after_standard_wait(world: World, held_q: Floats, rng: np.random.Generator, heartbeat_age_ms: int) -> World:
    """Return a copy of the same drone, switched on in a steady hand and held for the standard time."""
    present = world.c
    other = world.copy()
    other.hold_still(held_q)
    other.boot(rng)
    other.c.sensors.gyro_bias_deg_s = present.sensors.gyro_bias_deg_s
    other.c.sensors.acc_bias_g = present.sensors.acc_bias_g
    other.c.sensors.acc_gain = present.sensors.acc_gain
    other.c.power.charge = present.power.charge
    other.c.core.calibration = present.core.calibration

    # The latest heartbeat keeps its age, so that a drone whose station has gone disarms no later.
    since_heartbeat_ms = min(max(heartbeat_age_ms, 0), _STANDARD_WAIT_MS)
    other.c.core.port.beat = present.core.port.beat ^ 1  # any other value, so that putting it back is a heartbeat
    other.run(_STANDARD_WAIT_MS - since_heartbeat_ms)
    other.c.core.port.beat = present.core.port.beat
    other.run(since_heartbeat_ms)
    return other
