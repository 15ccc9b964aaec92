"""Replays real flights through the compiled core, as if it were flying them, and counts the guards that fire.

Give it logs: NanoBench's CSV files (github.com/syediu/nanobench-iros2026), or SD-deck files such as IMRC's.
The core gets the logged gyro, accelerometer and height, and the logged commands in place of its own.
"""

import sys
from pathlib import Path

import numpy as np

from testbed.flight_replay import guards_fired, read_flight

if __name__ == "__main__":
    flights, total_s, troubled = 0, 0.0, 0
    for name in sys.argv[1:]:
        flight = read_flight(Path(name))
        if np.isnan(flight.force_n).any():
            print(f"{Path(name).name}: left out, for its impossible motor values")
            continue
        seconds, fired = guards_fired(flight)
        flights, total_s, troubled = flights + (seconds > 0), total_s + seconds, troubled + bool(fired)
        if fired or not seconds:
            print(f"{Path(name).name}: {seconds:.0f} s aloft, {dict(fired)}")
    print(f"a guard fired in {troubled} of {flights} flights, {total_s / 60:.1f} minutes in all")
