"""How often a hop passes a healthy drone, and finds a faulty one. Simulated; prints a Markdown table."""

from functools import partial

from groundstation.analysis.hop import HopFinding
from groundstation.campaign.presets import load_preset
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.studies.throws import on_all_cores
from testbed.hops import FAULTS, fly_hop, result_of_hop
from testbed.seeds import EVALUATION_SEED

HOPS = 200
HARD_LANDING_M_S = 2
FIELD = shipped_vehicle("field")
SETTINGS = load_preset("field").settings


def print_row(title, vehicle, finding=HopFinding.PASSED, motors=()):
    """Print how many of the drones passed, how many got the right finding, and how many had the right motors named."""
    worlds = list(on_all_cores(partial(fly_hop, vehicle, SETTINGS, EVALUATION_SEED), range(HOPS)))
    results = [result_of_hop(world) for world in worlds]
    counts = [
        sum(result.has_passed for result in results),
        sum(result.finding is finding for result in results),
        sum(bool(motors) and result.motors == motors for result in results),
        sum(result.motors not in ((), motors) for result in results),
        sum(world.c.truth.landing_speed_m_s > HARD_LANDING_M_S for world in worlds),
    ]
    highest_m = max(world.c.truth.top_height_m for world in worlds)
    print(f"| {title} | {' | '.join(map(str, counts))} | {highest_m:.1f} |", flush=True)


def main():
    print("| Drone | Passed | Right finding | Right motors named | Wrong motors named | Hard landings | Highest (m) |")
    for wind_m_s in (0, 1, 2):
        print_row(f"Healthy, in a wind of {wind_m_s} m/s", FIELD.in_wind(wind_m_s))
    for title, fault in FAULTS.items():
        print_row(title, FIELD.changed(**fault.changes), fault.finding, fault.motors)


if __name__ == "__main__":
    main()
