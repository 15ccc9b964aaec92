"""Flies `tau_2` and `tau_sat` through the same throws in RotorPy, and on `field`. Prints Markdown tables."""

import numpy as np
from rotorpy.vehicles.crazyflie_params import quad_params as crazyflie
from scipy.stats import bootstrap

from groundstation.campaign.presets import load_preset
from groundstation.onboard.wire import Phase
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.studies.throws import fly_throw, summarize
from testbed.rotorpy_flight import MidpointStep, OwnStep, fly_in_rotorpy
from testbed.seeds import EVALUATION_SEED

THROWS = 40
LAWS = ("tau_2", "tau_sat")
WINDS_M_S = (0, 3)
PRESET = load_preset("field-equal")
LARGEST_YAW_LEVER_M = 0.02  # that the core accepts
ROTORPY_AIRFRAME = {
    "mass": crazyflie["mass"],
    "jxx": crazyflie["Ixx"],
    "jyy": crazyflie["Iyy"],
    "jzz": crazyflie["Izz"],
    "armLength": float(np.linalg.norm(crazyflie["rotor_pos"]["r1"])),
    "yawLever": min(crazyflie["k_m"] / crazyflie["k_eta"], LARGEST_YAW_LEVER_M),
    "rotorLag": crazyflie["tau_m"],
}


def fly_with_preset(law, wind_m_s, number):
    return fly_in_rotorpy(PRESET.settings_for(law), wind_m_s, EVALUATION_SEED, number)


def fly_with_airframe(law, wind_m_s, number):
    return fly_in_rotorpy(PRESET.settings_for(law) | ROTORPY_AIRFRAME, wind_m_s, EVALUATION_SEED, number)


def fly_on_field(law, wind_m_s, number):
    return fly_throw(shipped_vehicle("field").in_wind(wind_m_s), PRESET.settings_for(law), EVALUATION_SEED, number)


CASES = {
    "RotorPy, preset unchanged": fly_with_preset,
    "RotorPy, airframe entered": fly_with_airframe,
    "`field`": fly_on_field,
}


def ratio_of_means(tau_2_s, tau_sat_s, axis=-1):
    return np.nanmean(tau_sat_s, axis=axis) / np.nanmean(tau_2_s, axis=axis)


def ratio_with_interval(results_by_law):
    """Return the ratio of the mean times of the recoveries, with a 95 % CI from resampling the throws in pairs."""
    times_s = [[throw.stabilization_s if throw.recovered else np.nan for throw in results_by_law[law]] for law in LAWS]
    resampled = bootstrap(times_s, ratio_of_means, paired=True, rng=np.random.default_rng(EVALUATION_SEED))
    low, high = resampled.confidence_interval
    return f"{ratio_of_means(*times_s):.2f} ({low:.2f} to {high:.2f})"


def print_row(case, wind_m_s, results_by_law):
    summaries = [summarize(results_by_law[law]) for law in LAWS]

    def both(key, number_format="d"):
        return " / ".join(format(summary[key], number_format) for summary in summaries)

    print(
        f"| {case} | {wind_m_s} | {both('recovered')} | {both('mean_s', '.3f')} "
        f"| {ratio_with_interval(results_by_law)} | {both('hover_rate_rad_s', '.1f')} | {both('hard_landings')} "
        f"| {both('near_thrower')} | {both('worst_drift_m', '.1f')} | {both('highest_m', '.1f')} |",
        flush=True,
    )


def integrator_gap_s(law, wind_m_s, number):
    """Return how much the stabilization time of one throw differs between our integrator and RotorPy's."""
    ours, theirs = (
        fly_in_rotorpy(PRESET.settings_for(law), wind_m_s, EVALUATION_SEED, number, Phase.HOVERING, integrator_type)
        for integrator_type in (MidpointStep, OwnStep)
    )
    return abs(ours.stabilization_s - theirs.stabilization_s)


def main():
    gaps_s = [integrator_gap_s(law, wind_m_s, number) for law in LAWS for wind_m_s in WINDS_M_S for number in range(3)]
    print(
        f"Over {len(gaps_s)} flights, RotorPy's own integrator changes a time by {1000 * max(gaps_s):.2f} ms at most."
    )
    print(f"Pairs of figures are {' / '.join(LAWS)}, over {THROWS} throws each.\n")
    print(
        "| Case | Wind (m/s) | Recovered | Stabilization (s) | Ratio (95 % CI) | Hover rate (rad/s) | Hard | Near "
        "| Furthest (m) | Highest (m) |"
    )
    for case, fly in CASES.items():
        for wind_m_s in WINDS_M_S:
            print_row(case, wind_m_s, {law: [fly(law, wind_m_s, number) for number in range(THROWS)] for law in LAWS})


if __name__ == "__main__":
    main()
