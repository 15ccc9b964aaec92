"""Decides which trials may fairly be pooled, and labels each group so that it can be told from the rest."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from enum import Enum, StrEnum, auto
from typing import NamedTuple

from groundstation.campaign.trial import Trial
from groundstation.control.laws import ERROR_SIZE
from groundstation.onboard.tables import LAWS, SETTINGS, SHAPE_LAW

# These settings cannot change a recovery.
_IRRELEVANT_SETTINGS = ("law", "rehearsal", "throwWait", "descentSpeed")
# Version 1 of the onboard module lacked these settings. Its trials are taken to have had their initial values.
_ADDED_SINCE_MODULE_1 = ("rotorBoost", "satYawBrake", "satHeadStart", "satDecouple")
_TAU_SAT_SETTING_PREFIX = "sat"
_DIRECTION_SETTINGS = ("selector", "selMargin")
_PAPER_FAMILY_SETTINGS = ("kTheta", "kOmega", "selHorizon", "selEffort")
_SHORT_WAY_LAWS = ("lee", "tilt_first")
_USUAL_MAX_QUALIFIERS = 4  # a label has more only if these do not tell it from another


class FactorKind(Enum):
    """The kinds of thing in which two trials can differ."""

    SOURCE = auto()
    VEHICLE = auto()
    THRUST_LIMIT = auto()
    SHARED_SETTING = auto()
    LAW = auto()
    SHAPE = auto()
    LAW_VERSION = auto()
    LAW_SETTING = auto()  # of a user's own law; it may have the name of a shared setting


class Factor(NamedTuple):
    """One thing in which two trials can differ, and its name in the report."""

    kind: FactorKind
    name: str


class Source(StrEnum):
    """Where a trial's data came from, as a label says it."""

    FLOWN = "flown"
    SIMULATED = "simulated"
    IMPORTED = "imported"
    SIMULATED_AND_IMPORTED = "simulated, imported"


class LabelledGroup(NamedTuple):
    """Trials that may be pooled: their condition's name, what tells them from other groups, and their indices."""

    name: str
    qualifiers: tuple[str, ...]
    indices: Sequence[int]

    @property
    def label(self) -> str:
        """The group's name in tables and figures, such as `tau_b (kTheta=500)`."""
        if self.qualifiers:
            return f"{self.name} ({', '.join(self.qualifiers)})"
        return self.name


Circumstances = dict[Factor, object]

_SOURCE = Factor(FactorKind.SOURCE, "source")
_VEHICLE = Factor(FactorKind.VEHICLE, "vehicle")
_THRUST_LIMIT = Factor(FactorKind.THRUST_LIMIT, "thrust limit")
_LAW = Factor(FactorKind.LAW, "law")
_SHAPE = Factor(FactorKind.SHAPE, "shape")
_LAW_VERSION = Factor(FactorKind.LAW_VERSION, "version")
# A label shows the values of these without their names.
_SELF_EXPLANATORY_FACTORS = (_SOURCE, _VEHICLE, _LAW, _SHAPE)


def is_used(setting: str, law: str) -> bool:
    """Return whether a shared setting can change what a law does. A user's own law may read any."""
    if law not in (*LAWS, SHAPE_LAW):
        return True
    if setting.startswith(_TAU_SAT_SETTING_PREFIX):
        return law == "tau_sat"
    if setting in _DIRECTION_SETTINGS:
        return law not in _SHORT_WAY_LAWS
    if setting in _PAPER_FAMILY_SETTINGS:
        return law in (*ERROR_SIZE, SHAPE_LAW)
    return True


def circumstances(trial: Trial, pool: bool = False) -> Circumstances:
    """Return everything that must be equal for two trials of one condition to be in one group.

    `pool` leaves out the vehicle and the settings. Two laws are never pooled, even under one name.
    """
    found = _shared_circumstances(trial, pool)
    found[_LAW] = trial.law
    found[_SHAPE] = trial.shape
    found[_LAW_VERSION] = trial.law_source
    if not pool:
        for name, value in trial.law_settings.items():
            found[Factor(FactorKind.LAW_SETTING, name)] = value
    return found


def format_value(value: object) -> str:
    """Return a factor's value as the report shows it."""
    if isinstance(value, float):
        return f"{value:.9g}"
    return str(value)


def labelled_groups(trials: Sequence[Trial], pool: bool) -> list[LabelledGroup]:
    """Divide trials into groups. Every trial is in exactly one, but only those that count decide groups and labels.

    Parameters can change until a throw counts. An earlier trial with other parameters joins its condition's group
    from the same campaign, at the end, so that a group's first trial always shows what the counted ones flew.
    """
    counted_groups = []
    strays = []
    for indices in _indices_by_group(trials, pool):
        if any(trials[index].counts for index in indices):
            counted_groups.append(indices)
        else:
            strays += indices

    # With pooling, a trial that does not count can come first and have other parameters.
    if pool:
        for indices in counted_groups:
            indices.sort(key=lambda index: not trials[index].counts)
    peers = [trials[indices[0]] for indices in counted_groups]

    uncounted_groups: dict[tuple[str, Source], list[int]] = defaultdict(list)
    for index in sorted(strays):
        trial = trials[index]
        host = _host_of(trial, trials, counted_groups)
        if host is None:
            host = uncounted_groups[trial.name, _source(trial)]
        host.append(index)

    labelled = []
    for peer, indices in zip(peers, counted_groups, strict=True):
        labelled.append(LabelledGroup(peer.name, _qualifiers(peer, peers, pool), indices))
    for (name, _), indices in uncounted_groups.items():
        labelled.append(LabelledGroup(name, _uncounted_qualifiers(indices, trials), indices))
    return labelled


def _host_of(stray: Trial, trials: Sequence[Trial], groups: Sequence[list[int]]) -> list[int] | None:
    """Return the group that has a counted trial of the same condition and campaign, if there is one."""
    for indices in groups:
        for index in indices:
            trial = trials[index]
            if trial.counts and trial.name == stray.name and trial.campaign_folder == stray.campaign_folder:
                return indices
    return None


def _uncounted_qualifiers(indices: Sequence[int], trials: Sequence[Trial]) -> tuple[str, ...]:
    """Return the words that tell a group with no counted trial from the others."""
    first = trials[indices[0]]
    namesakes = [trial for index, trial in enumerate(trials) if trial.name == first.name and index not in indices]
    qualifiers = []
    if any(_source(trial) != _source(first) for trial in namesakes):
        qualifiers.append(_source(first).value)
    is_rehearsal = all(trials[index].is_rehearsal for index in indices)
    if is_rehearsal and not all(trial.is_rehearsal for trial in trials):
        qualifiers.append("rehearsal")
    elif namesakes:
        qualifiers.append("not counted")
    return tuple(qualifiers)


def _indices_by_group(trials: Sequence[Trial], pool: bool) -> list[list[int]]:
    groups = defaultdict(list)
    for index, trial in enumerate(trials):
        # A value from an edited file need not be hashable or equal to itself, but its repr is both.
        values = frozenset((factor, repr(value)) for factor, value in circumstances(trial, pool).items())
        groups[trial.name, values].append(index)
    return list(groups.values())


def _source(trial: Trial) -> Source:
    if trial.imported_from:
        return Source.SIMULATED_AND_IMPORTED if trial.simulated else Source.IMPORTED
    return Source.SIMULATED if trial.simulated else Source.FLOWN


def _origin(trial: Trial, pool: bool) -> Circumstances:
    """Return a trial's source and, unless vehicles are pooled, its vehicle."""
    if pool:
        return {_SOURCE: _source(trial)}
    return {_SOURCE: _source(trial), _VEHICLE: trial.vehicle}


def _shared_circumstances(trial: Trial, pool: bool) -> Circumstances:
    """Return the circumstances that trials of different laws can have in common."""
    found = _origin(trial, pool)
    if pool:
        return found

    settings = dict(trial.settings)
    if not trial.imported_from:
        for name in _ADDED_SINCE_MODULE_1:
            settings.setdefault(name, SETTINGS[name].initial)

    found[_THRUST_LIMIT] = trial.thrust_limit_n
    for name, value in settings.items():
        if name not in _IRRELEVANT_SETTINGS and is_used(name, trial.law):
            found[Factor(FactorKind.SHARED_SETTING, name)] = value
    return found


def _differing_factors(groups: Sequence[Circumstances], known: Collection[Factor] = ()) -> set[Factor]:
    """Return the factors whose values differ among groups that are alike in all the `known` factors."""
    values = defaultdict(set)
    for group in groups:
        known_values = tuple(repr(group.get(factor)) for factor in known)
        for factor, value in group.items():
            values[factor, known_values].add(repr(value))
    return {factor for (factor, _), found in values.items() if len(found) > 1}


def _qualifiers(trial: Trial, peers: Sequence[Trial], pool: bool) -> tuple[str, ...]:
    """Return the words that tell this trial's group from the others. `peers` holds one trial of each group."""
    # Another vehicle needs no list of its constants, so settings are compared only within one origin.
    origin_factors = _differing_factors([_origin(peer, pool) for peer in peers])
    namesakes = [circumstances(peer, pool) for peer in peers if peer.name == trial.name]
    differing = origin_factors | _differing_factors(namesakes, origin_factors)
    # A named condition is meant to differ from the others, so only bare laws are set against each other.
    if not trial.condition:
        bare_laws = [_shared_circumstances(peer, pool) for peer in peers if not peer.condition]
        differing |= _differing_factors(bare_laws, origin_factors)

    own = circumstances(trial, pool)
    factors = [factor for factor, value in own.items() if factor in differing and value not in (None, "")]
    shown_count = _count_to_show(factors, own, namesakes)
    qualifiers = [_qualifier(factor, own[factor]) for factor in factors[:shown_count]]
    if shown_count < len(factors):
        qualifiers.append(f"and {len(factors) - shown_count} more")
    return tuple(qualifiers)


def _count_to_show(factors: Sequence[Factor], own: Circumstances, namesakes: Sequence[Circumstances]) -> int:
    """Return how many of the factors a label needs: all if they are few, or enough to tell it from its namesakes."""
    for count in range(_USUAL_MAX_QUALIFIERS, len(factors)):
        alike = [other for other in namesakes if all(own[factor] == other.get(factor) for factor in factors[:count])]
        if len(alike) <= 1:  # the group itself
            return count
    return len(factors)


def _qualifier(factor: Factor, value: object) -> str:
    if factor in _SELF_EXPLANATORY_FACTORS:
        return format_value(value)
    return f"{factor.name}={format_value(value)}"
