"""The three kinds of model that can predict a campaign's throws, and the flights that each makes for a throw."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from groundstation.analysis.adjustment import ModelKind, Prediction
from groundstation.analysis.start import Start
from groundstation.campaign.schema import Metric
from groundstation.onboard.laws import Law
from groundstation.sim.vehicle import KEYS, Vehicle
from groundstation.studies.adjustment.airspeed import estimate_airspeeds
from groundstation.studies.adjustment.cross_fit import SEGMENT_DURATION_S, THROWS_PER_FIT, CrossFit, other_fold
from groundstation.studies.adjustment.prediction import ModelFlight, fly_models
from groundstation.studies.throws import run_with_law

_INERTIA_FACTORS = (0.8, 1.0, 1.4)  # what matters most is unknown, so the regression gets to weigh three guesses

_FLOWN_TWICE = (
    "Each throw was simulated under both controllers of a pair, once in calm air and once at the airspeed that its "
    "drag in free fall implied."
)


class Models(NamedTuple):
    """Some drones, and for each throw the flights that they are to make. Every throw has equally many."""

    kind: ModelKind
    method: str
    drones: list[Vehicle]
    flights: list[list[ModelFlight]]

    def predict(self, law: Law, settings: Mapping[str, float]) -> Iterator[Prediction]:
        """Yield each throw's prediction under one law."""
        all_flights = [flight for flights in self.flights for flight in flights]
        results = []
        for result in run_with_law(law, settings, fly_models, self.drones, settings, all_flights):
            results.append(result)
            if len(results) == len(self.flights[0]):
                yield {metric: [values_s[metric] for values_s in results] for metric in Metric}
                results = []


def fitted_models(fit: CrossFit, starts: Sequence[Start]) -> Models:
    """Return the models in which each throw is flown by the drone that was fitted to the other fold."""
    method = (
        "The throws were divided alternately into two folds. A drone model was identified from the first "
        f"{SEGMENT_DURATION_S:g} s of {THROWS_PER_FIT} throws of each fold, and predicted only the other fold "
        f"(cross-fitting), where the worse of the two explained {int(100 * fit.explained)} % of the variance of a "
        f"typical throw's roll and pitch accelerations. {_FLOWN_TWICE}"
    )
    drone_indices = [other_fold(index) for index in range(len(starts))]
    return Models(ModelKind.FITTED, method, fit.drones, _calm_and_windy_flights(drone_indices, starts))


def given_models(vehicle: Vehicle, starts: Sequence[Start]) -> Models:
    """Return the models in which the middle of the user's vehicle flies every throw."""
    drone = vehicle.changed(**{key: vehicle.middles(key) for key in KEYS}).in_wind(0).without_sensor_faults()
    [direction_deg] = vehicle.ranges["tilt_trim_direction_deg"]
    if direction_deg.high - direction_deg.low >= 360:
        drone = drone.changed(tilt_trim=0)  # a trim that may point anywhere averages zero
    method = f"The drone model was the middle of the ranges of the vehicle {vehicle.name}. {_FLOWN_TWICE}"
    return Models(ModelKind.GIVEN, method, [drone], _calm_and_windy_flights([0] * len(starts), starts))


def generic_models(nominal: Vehicle, starts: Sequence[Start]) -> Models:
    """Return the models in which three drones, from nimble to sluggish, fly every throw in calm air."""
    drones = [nominal.changed(inertia_scale=factor * nominal.middle("inertia_scale")) for factor in _INERTIA_FACTORS]
    flights = []
    for start in starts:
        flights.append([ModelFlight(n, start.q, start.rate_rad_s, start.velocity_m_s) for n in range(len(drones))])
    method = (
        "Each throw was simulated in calm air under both controllers of a pair, on three generic drone models with "
        f"{_INERTIA_FACTORS[0]:g} to {_INERTIA_FACTORS[-1]:g} times the inertia that the controller assumed."
    )
    return Models(ModelKind.GENERIC, method, drones, flights)


def _calm_and_windy_flights(drone_indices: Sequence[int], starts: Sequence[Start]) -> list[list[ModelFlight]]:
    """Return two flights for each throw. The airspeed is noisy, so in calm air the flight without it is the better."""
    flights = []
    for drone, start, airspeed_m_s in zip(drone_indices, starts, estimate_airspeeds(starts), strict=True):
        calm = ModelFlight(drone, start.q, start.rate_rad_s, start.velocity_m_s)
        flights.append([calm, calm._replace(air_velocity_m_s=airspeed_m_s)])
    return flights
