"""The virtual drone's parameters and log variables: the usual stock ones, and the module's.

Here `world` is the C struct of a `World`, whose fields the variables read and write in place.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from groundstation.onboard import tables

# None is fitted, but cfclient stops reading parameters if it cannot ask.
_DECKS = ("bcFlow", "bcFlow2", "bcZRanger", "bcZRanger2", "bcLighthouse4", "bcLoco", "bcDWM1000", "bcLedRing")
_COMPLEMENTARY_ESTIMATOR = 1
_ON_BATTERY = 0


@dataclass(frozen=True)
class Variable:
    """A parameter or a log variable, named `group.name`."""

    name: str
    struct_code: str
    read: Callable[[], float]
    write: Callable[[float], None] | None = None  # None if it is read-only
    persistent: bool = False  # whether a client can store it for the next boot


def _constant(name: str, struct_code: str, value: float) -> Variable:
    return Variable(name, struct_code, read=lambda: value)


def _field(name: str, struct_code: str, owner: Any, field: str, persistent: bool = False) -> Variable:
    """Return the variable for one field of a C struct."""
    return Variable(
        name,
        struct_code,
        read=partial(getattr, owner, field),
        write=partial(setattr, owner, field),
        persistent=persistent,
    )


def _array_items(prefix: str, suffixes: Iterable[str], struct_code: str, array: Any) -> list[Variable]:
    """Return a variable for each item of a C array."""
    variables = []
    for index, suffix in enumerate(suffixes):
        read = partial(array.__getitem__, index)
        write = partial(array.__setitem__, index)
        variables.append(Variable(prefix + suffix, struct_code, read, write))
    return variables


def _table_fields(entries: Iterable[tables.Variable], owner: Any, persistent: bool = False) -> list[Variable]:
    """Return a variable for each entry of one of the module's tables, given the C struct that has those fields."""
    variables = []
    for entry in entries:
        variable = _field(entry.full_name, entry.struct_code, owner, entry.name, persistent)
        if not entry.writable:
            variable = replace(variable, write=None)
        variables.append(variable)
    return variables


def _stock_parameters(world: Any, serial: Sequence[int]) -> list[Variable]:
    supervisor = world.supervisor
    serial_words = [_constant(f"cpu.id{index}", "I", word) for index, word in enumerate(serial)]
    decks = [_constant(f"deck.{deck}", "B", 0) for deck in _DECKS]
    return [
        _constant("firmware.revision0", "I", 0),
        _constant("firmware.revision1", "H", 0),
        _constant("firmware.modified", "B", 0),
        *serial_words,
        *decks,
        _constant("stabilizer.estimator", "B", _COMPLEMENTARY_ESTIMATOR),
        _field("stabilizer.controller", "B", world, "controller"),
        _field("stabilizer.stop", "B", supervisor, "stop_parameter"),
        _field("supervisor.tmblChckEn", "B", supervisor, "tumble_check", persistent=True),
        _field("supervisor.prefltTimeout", "H", supervisor, "preflight_limit_ms", persistent=True),
        _field("supervisor.landedTimeout", "H", supervisor, "landed_limit_ms", persistent=True),
        _field("supervisor.crashDetectGs", "f", supervisor, "impact_g", persistent=True),
        _field("powerDist.idleThrust", "I", world, "idle_duty", persistent=True),
        _field("motorPowerSet.enable", "B", world, "override_enabled"),
        *_array_items("motorPowerSet.m", "1234", "H", world.override_duty),
    ]


def _module_parameters(core: Any) -> list[Variable]:
    slot_names = [slot.name for slot in tables.SLOTS]
    return [
        *_table_fields([*tables.SETTINGS.values(), tables.LAW_SOURCE], core.settings),
        *_array_items(f"{tables.GROUP}.", slot_names, "f", core.settings.slot),
        *_table_fields(tables.PORT.values(), core.port),
        *_table_fields(tables.CALIBRATION.values(), core.calibration, persistent=True),
    ]


def parameters(world: Any, serial: Sequence[int]) -> list[Variable]:
    """Return the drone's parameters, in the order of their identifiers."""
    variables = _stock_parameters(world, serial)
    if world.has_module:
        variables += _module_parameters(world.core)
    return variables


def _roll_deg(q: Any) -> float:
    w, x, y, z = q
    return math.degrees(math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)))


def _inverted_pitch_deg(q: Any) -> float:
    """Return the pitch with the firmware's sign, which is opposite to the usual one."""
    w, x, y, z = q
    sine = max(-1.0, min(1.0, 2 * (w * y - z * x)))
    return math.degrees(-math.asin(sine))


def _yaw_deg(q: Any) -> float:
    w, x, y, z = q
    return math.degrees(math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)))


def _euler_angles(group: str, q: Any) -> list[Variable]:
    return [
        Variable(f"{group}.roll", "f", partial(_roll_deg, q)),
        Variable(f"{group}.pitch", "f", partial(_inverted_pitch_deg, q)),
        Variable(f"{group}.yaw", "f", partial(_yaw_deg, q)),
    ]


def _stock_log_variables(world: Any) -> list[Variable]:
    sensors = world.sensors
    power = world.power
    return [
        *_array_items("stateEstimate.q", "wxyz", "f", sensors.stock_q),
        *_euler_angles("stateEstimate", sensors.stock_q),
        *_euler_angles("stabilizer", sensors.stock_q),
        *_array_items("gyro.", "xyz", "f", sensors.gyro_deg_s),
        *_array_items("acc.", "xyz", "f", sensors.acc_g),
        *_array_items("motor.m", "1234", "H", power.duty),
        _field("baro.asl", "f", sensors, "baro_m"),
        _field("pm.vbat", "f", power, "battery_v"),
        Variable("pm.vbatMV", "H", read=lambda: power.battery_v * 1000),
        _constant("pm.state", "b", _ON_BATTERY),
        _field("supervisor.info", "H", world.supervisor, "info"),
    ]


def log_variables(world: Any) -> list[Variable]:
    """Return the variables that the drone can log, in the order of their identifiers."""
    variables = _stock_log_variables(world)
    if world.has_module:
        snapshot = world.core.snapshot
        variables += _table_fields(tables.LOG.values(), snapshot.sample)
        variables.append(_field(f"{tables.GROUP}.flight", "H", snapshot, "flight"))
        variables += _table_fields([tables.PORT["sensorFault"]], world.core.port)
        variables += _table_fields([tables.HEADER["takeover"], tables.HEADER["reason"]], world.core.recorder.header)
    return variables
