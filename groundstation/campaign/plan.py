"""A campaign's plan, and the order of conditions that follows from it."""

import random
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from groundstation.campaign import schema
from groundstation.campaign.records import FieldError, parse_record
from groundstation.errors import InputError

ORDERS = schema.ORDERS
MAX_TRIALS_PER_LAW = schema.MAX_TRIALS_PER_LAW
DIFFERENCE_RANGE_S = (schema.MIN_DIFFERENCE_S, schema.MAX_DIFFERENCE_S)
USUAL_DIFFERENCE_S = 0.1
HIDDEN = "hidden"  # stands for the condition's name in a blind campaign

# How many times a block of a blind campaign may hold each condition.
_BLIND_REPEATS = (2, 3, 4)


def random_seed() -> int:
    """Return a random seed for a blind campaign, since whoever has flown the usual seed knows its order."""
    return random.randrange(1, 10**9)


def _explain(error: FieldError) -> str:
    """Return the message for a field of the plan that the schema refuses."""
    if error.field in ("laws", "trials_per_law", "order"):
        return (
            f"A campaign needs at least one law, 1 to {MAX_TRIALS_PER_LAW} trials a law, "
            f"and the order {' or '.join(ORDERS)}."
        )
    if error.field == "difference_s":
        return "Give the difference that matters in seconds, from {:g} to {:g}.".format(*DIFFERENCE_RANGE_S)
    if error.field == "metric":
        return f"The primary metric must be one of {', '.join(schema.Metric)}."
    return f"The campaign's {error}. Give a whole number for seed, two names for primary, and true or false for blind."


@dataclass(frozen=True)
class Plan(schema.PlanRecord):
    """A plan whose fields are checked, and are of Python's own types even if they were given as NumPy's."""

    def __post_init__(self) -> None:
        try:
            checked = parse_record(schema.PlanRecord, vars(self))
        except FieldError as error:
            raise InputError(_explain(error)) from error
        vars(self).update(vars(checked))

        names_two_conditions = len(self.primary) == 2 and len(set(self.primary) & set(self.laws)) == 2
        if self.primary and not names_two_conditions:
            raise InputError(f"The primary comparison needs two of the campaign's laws: {', '.join(self.laws)}.")
        if self.blind and self.order != "shuffled":
            raise InputError("A blind campaign must be shuffled, or the thrower could tell the law by counting.")

    @property
    def total(self) -> int:
        """How many trials are to count in all."""
        return len(self.laws) * self.trials_per_law

    def sequence(self) -> Iterator[str]:
        """Yield the name of the condition for each trial that is to count."""
        if self.order == "shuffled":
            yield from self._shuffled_sequence()
            return
        for condition in self.laws:
            yield from [condition] * self.trials_per_law

    def _shuffled_sequence(self) -> Iterator[str]:
        """Yield shuffled blocks that hold each condition equally often, so that a draining battery favours none."""
        # Only `random()` gives the same numbers in every version of Python, so `choice` and `shuffle` are not used.
        rng = random.Random(self.seed)
        left = self.trials_per_law
        while left:
            repeats = 1
            if self.blind:
                # Blind blocks are longer and vary, or each one's last throw would be known.
                drawn = _BLIND_REPEATS[int(len(_BLIND_REPEATS) * rng.random())]
                repeats = min(drawn, left)
            yield from sorted(self.laws * repeats, key=lambda _: rng.random())
            left -= repeats

    def next_condition(self, counted: Mapping[str, int]) -> str | None:
        """Return the condition to fly next, or None if none is left. A throw that did not count is made again."""
        planned: Counter[str] = Counter()
        for condition in self.sequence():
            planned[condition] += 1
            if planned[condition] > counted.get(condition, 0):
                return condition
        return None

    def remaining(self, counted: Mapping[str, int]) -> int:
        """Return how many more trials must count, given how many of each condition do."""
        return sum(max(self.trials_per_law - counted.get(condition, 0), 0) for condition in self.laws)
