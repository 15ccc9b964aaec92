"""The virtual drone's parameters and log variables: the usual stock ones, and the module's."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from groundstation.onboard import tables

# None is fitted, but cfclient stops reading parameters if it cannot ask.
_DECKS = ("bcFlow", "bcFlow2", "bcZRanger", "bcZRanger2", "bcLighthouse4", "bcLoco", "bcDWM1000", "bcLedRing")


@dataclass(frozen=True)
class Variable:
    name: str
    struct_code: str
    read: Callable[[], float]
    write: Callable[[float], None] | None = None
    persistent: bool = False


def _field(name: str, code: str, owner: Any, field: str, persistent: bool = False) -> Variable:
    return Variable(name, code, partial(getattr, owner, field), partial(setattr, owner, field), persistent)


def _items(pattern: str, suffixes: Sequence[str], code: str, array: Any) -> list[Variable]:
    return [
        Variable(pattern.format(suffix), code, partial(array.__getitem__, i), partial(array.__setitem__, i))
        for i, suffix in enumerate(suffixes)
    ]


def _constant(name: str, code: str, value: float) -> Variable:
    return Variable(name, code, lambda: value)


def _module(table: dict[str, Any], owner: Any) -> list[Variable]:
    return [
        _field(entry.full_name, entry.struct_code, owner, name)
        if entry.writable
        else Variable(entry.full_name, entry.struct_code, partial(getattr, owner, name))
        for name, entry in table.items()
    ]


def parameters(world: Any, serial: Sequence[int]) -> list[Variable]:
    supervisor = world.supervisor
    stock = [
        _constant("firmware.revision0", "I", 0),
        _constant("firmware.revision1", "H", 0),
        _constant("firmware.modified", "B", 0),
        *(_constant(f"cpu.id{place}", "I", word) for place, word in enumerate(serial)),
        _constant("system.selftestPassed", "b", 1),
        *(_constant(f"deck.{deck}", "B", 0) for deck in _DECKS),
        _constant("stabilizer.estimator", "B", 1),
        _field("stabilizer.controller", "B", world, "controller"),
        _field("stabilizer.stop", "B", supervisor, "stop_parameter"),
        _field("supervisor.tmblChckEn", "B", supervisor, "tumble_check", persistent=True),
        _field("supervisor.prefltTimeout", "H", supervisor, "preflight_limit_ms", persistent=True),
        _field("supervisor.landedTimeout", "H", supervisor, "landed_limit_ms", persistent=True),
        _field("supervisor.crashDetectGs", "f", supervisor, "impact_g", persistent=True),
        _field("powerDist.idleThrust", "I", world, "idle_duty", persistent=True),
        _field("motorPowerSet.enable", "B", world, "override_enabled"),
        *_items("motorPowerSet.m{}", "1234", "H", world.override_duty),
    ]
    if not world.has_module:
        return stock
    settings = world.core.settings
    slots = _items("tumble.slot{}", [str(number) for number in range(len(tables.SLOTS))], "f", settings.slot)
    named = _module(tables.SETTINGS | {tables.LAW_SOURCE.name: tables.LAW_SOURCE}, settings)
    calibration = [replace(each, persistent=True) for each in _module(tables.CALIBRATION, world.core.calibration)]
    return stock + named + slots + _module(tables.PORT, world.core.port) + calibration


def _stock_euler_deg(q: Any, axis: int) -> float:
    """Roll, pitch or yaw, with the firmware's inverted pitch."""
    w, x, y, z = q
    return math.degrees(
        (
            math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)),
            -math.asin(max(-1.0, min(1.0, 2 * (w * y - z * x)))),
            math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)),
        )[axis]
    )


def log_variables(world: Any) -> list[Variable]:
    sensors, power = world.sensors, world.power
    stock = [
        *_items("stateEstimate.q{}", "wxyz", "f", sensors.stock_q),
        *(
            Variable(f"{group}.{name}", "f", partial(_stock_euler_deg, sensors.stock_q, axis))
            for group in ("stateEstimate", "stabilizer")
            for axis, name in enumerate(("roll", "pitch", "yaw"))
        ),
        *_items("gyro.{}", "xyz", "f", sensors.gyro_deg_s),
        *_items("acc.{}", "xyz", "f", sensors.acc_g),
        *_items("motor.m{}", "1234", "H", power.duty),
        _field("baro.asl", "f", sensors, "baro_m"),
        _field("pm.vbat", "f", power, "battery_v"),
        Variable("pm.vbatMV", "H", lambda: power.battery_v * 1000),
        _constant("pm.state", "b", 0),
        _field("supervisor.info", "H", world.supervisor, "info"),
    ]
    if not world.has_module:
        return stock
    snapshot = world.core.snapshot
    return [*stock, *_module(tables.LOG, snapshot.sample), _field("tumble.flight", "H", snapshot, "flight")]
