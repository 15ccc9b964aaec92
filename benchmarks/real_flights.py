"""Replays real flights through the compiled core, as if it were flying them, and counts the guards that fire.

Give it logs: NanoBench's CSV files (github.com/syediu/nanobench-iros2026), or SD-deck files such as IMRC's.
"""

import sys
from pathlib import Path

import numpy as np

from testbed.flight_replay import guards_fired, read_flight


def main(paths: list[Path]) -> None:
    flights = 0
    troubled_flights = 0
    total_s = 0.0
    for path in paths:
        flight = read_flight(path)
        if np.isnan(flight.force_n).any():
            print(f"{path.name}: left out, for its impossible motor values")
            continue
        aloft_s, fired = guards_fired(flight)
        total_s += aloft_s
        if aloft_s > 0:
            flights += 1
        if fired:
            troubled_flights += 1
        if fired or aloft_s == 0:
            print(f"{path.name}: {aloft_s:.0f} s aloft, {dict(fired)}")
    print(f"a guard fired in {troubled_flights} of {flights} flights, {total_s / 60:.1f} minutes in all")


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]])
