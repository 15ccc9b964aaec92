"""What sensor faults do to a flight, and the space that a throw needs. Simulated; prints Markdown tables."""

from functools import partial
from itertools import product

import numpy as np

from groundstation.campaign.presets import load_preset
from groundstation.onboard.tables import LAWS
from groundstation.onboard.wire import Phase
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import armed_world
from groundstation.studies.throws import fly_conditions, on_all_cores, result_of, summarize
from testbed.seeds import EVALUATION_SEED
from testbed.wild_throws import wild_throw

FIELD = shipped_vehicle("field")
PRESET = load_preset("field-equal")
MAIN_LAWS = ("tau_b", "tau_2", "tau_sat")
THROWS_PER_FAULT = 100  # of each main law
WILD_THROWS_PER_FAULT = 1000
THROWS_PER_DRAG = 400  # of each main law
THROWS_ON_HARSH = 500  # of each law
CEILING_M = 12
RADIUS_M = 20

FAULTS = {
    "None": {},
    **{f"Barometer step of {step_m:+} m": {"baro_step_m": step_m} for step_m in (-50, -10, -2, 2, 10, 50)},
    "One reading 770 m high": {"baro_spike_m": 770},
    "Frozen barometer": {"baro_frozen": 1},
    "Frozen barometer, and an accelerometer 0.14 g out sideways": {"baro_frozen": 1, "acc_offset_g": (0.1, 0.1, 0)},
    "Gyro bias of (-2, 4, -2) °/s": {"gyro_bias_deg_s": (-2, 4, -2)},
    "Gyro bias of 0.45 °/s on each axis": {"gyro_bias_deg_s": 0.45},
}
# Each gives the barometer's error in metres, from the time since the rotors started.
CHANGING_ERRORS = {
    "Barometer sliding at -1 m/s": lambda time_s: -time_s,
    "Barometer sliding at -3 m/s": lambda time_s: -3 * time_s,
    "Barometer sliding at +3 m/s": lambda time_s: 3 * time_s,
    "Barometer flickering by 2 m every 0.2 s": lambda time_s: 2 * (int(time_s / 0.2) % 2),
    "Barometer flickering by 3 m every 0.15 s": lambda time_s: 3 * (int(time_s / 0.15) % 2),
}
READING_MS = 20
WILD_FAULTS = ("Barometer step of -10 m", "One reading 770 m high", "Frozen barometer")
MASS_KG = FIELD.middle("mass_kg")
DRAGS = {
    "0.24 /s, no body drag": FIELD.changed(rotor_drag_kg_s=0.24 * MASS_KG, body_drag_kg_m=0),
    "0.24 /s": FIELD.changed(rotor_drag_kg_s=0.24 * MASS_KG),
    "0.55 /s": FIELD.changed(rotor_drag_kg_s=0.55 * MASS_KG),
}


def fly(vehicle, laws, throws):
    """Return the results of the same standard throws under each of these laws."""
    by_law = fly_conditions(vehicle, PRESET, laws, throws, EVALUATION_SEED)
    return [result for results in by_law.values() for result in results]


def fly_with_changing_error(error_m_at, law, number):
    """Return the result of one standard throw, with a barometer error that changes during the flight."""
    rng = np.random.default_rng([EVALUATION_SEED, number])
    world = armed_world(FIELD, PRESET.settings_for(law), rng)
    world.throw(world.standard_throw(rng))
    world.run_until(Phase.RECOVERING, 5000)
    for time_ms in range(0, 60_000, READING_MS):
        world.c.vehicle.baro_step_m = error_m_at(time_ms / 1000)
        if world.run_until(Phase.DONE, READING_MS):
            break
    world.run(3000)  # in case it was cut aloft
    return result_of(world)


def print_row(title, results):
    """Print the percentages of the throws, and their extremes."""
    row = summarize(results)
    percentages = [f"{100 * row[name] / row['n']:.1f}" for name in ("recovered", "hard_landings", "near_thrower")]
    outside = sum(result.top_height_m > CEILING_M or result.drift_m > RADIUS_M for result in results)
    too_high = sum(result.top_height_m > CEILING_M for result in results)
    print(
        f"| {title} | {' | '.join(percentages)} | {row['drift_mean_m']:.1f}, {row['worst_drift_m']:.0f} "
        f"| {row['highest_m']:.1f} | {outside} outside the space, {too_high} above it",
        flush=True,
    )


def main():
    print("| Case | Recovered (%) | Hard (%) | Near (%) | Drift: mean, worst (m) | Highest (m) |")
    for title, fault in FAULTS.items():
        print_row(title, fly(FIELD.changed(**fault), MAIN_LAWS, THROWS_PER_FAULT))
    for title, error_m_at in CHANGING_ERRORS.items():
        throws = product(MAIN_LAWS, range(THROWS_PER_FAULT))
        print_row(title, [fly_with_changing_error(error_m_at, law, number) for law, number in throws])
    for wind_m_s in (0, 3):
        for title, vehicle in DRAGS.items():
            print_row(f"{title} | {wind_m_s}", fly(vehicle.in_wind(wind_m_s), MAIN_LAWS, THROWS_PER_DRAG))
    for wind_m_s in (0, 3):
        for law in LAWS:
            print_row(
                f"harsh | {wind_m_s} | {law}", fly(shipped_vehicle("harsh").in_wind(wind_m_s), [law], THROWS_ON_HARSH)
            )
    for title in WILD_FAULTS:
        fly_wild = partial(wild_throw, **FAULTS[title])
        print_row(f"Wild gains; {title}", list(on_all_cores(fly_wild, range(WILD_THROWS_PER_FAULT))))


if __name__ == "__main__":
    main()
