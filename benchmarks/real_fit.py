"""Runs `fit` on real flights of a brushed Crazyflie 2.1, all together and one by one. Draws docs/real-fit.png.

Give it the folder `brushed_flights/data` of github.com/IMRCLab/crazyflie-data-collection, commit 4d777a5.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.real_response import FLOWN_MASS_KG
from groundstation.errors import InputError
from groundstation.studies.fitting.fit import fit


def main():
    flights = sorted(Path(sys.argv[1]).glob("jana*"))
    lags_ms = []
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "fitted.yaml")
        together = fit(flights, out, FLOWN_MASS_KG, lambda _: None)
        print("\n".join(together.lines))
        shutil.copy(together.figure, "docs/real-fit.png")
        for flight in flights:
            try:
                total_lag = fit([flight], out, FLOWN_MASS_KG, lambda _: None).findings[0]
            except InputError as error:
                print(f"{flight.name}: {error}")
            else:
                print(f"{flight.name}: {total_lag}")
                lags_ms.append(total_lag.value)
    print(f"{len(lags_ms)} alone; least, median and most lag: {np.nanpercentile(lags_ms, [0, 50, 100]).round()} ms")


if __name__ == "__main__":
    main()
