"""Which trials may fairly be pooled, and what to call each group so that it is told from the rest."""

from collections import defaultdict
from collections.abc import Sequence

from groundstation.campaign.trial import UNKNOWN_LAW, Trial
from groundstation.control.laws import ERROR_SIZE
from groundstation.onboard.tables import LAWS, SETTINGS, SHAPE_LAW

Circumstances = dict[str, object]
# These cannot change a recovery.
_IRRELEVANT_SETTINGS = ("law", "rehearsal", "throwWait", "descentSpeed")
_ADDED_SINCE_MODULE_1 = {
    name: SETTINGS[name].initial for name in ("rotorBoost", "satYawBrake", "satHeadStart", "satDecouple")
}
_PAPER_FAMILY_ONLY = ("kTheta", "kOmega", "selHorizon", "selEffort")
_SHORT_WAY_ONLY = ("lee", "tilt_first")
_MOST_NAMED = 4
_UNNAMED = ("source", "vehicle", "law", "shape")


def is_used(setting: str, law: str) -> bool:
    """Whether a shared setting can change what that law does. A lab's own may read any."""
    if law not in (*LAWS, SHAPE_LAW):
        return True
    if setting.startswith("sat"):
        return law == "tau_sat"
    if setting in ("selector", "selMargin"):
        return law not in _SHORT_WAY_ONLY
    return setting not in _PAPER_FAMILY_ONLY or law in (*ERROR_SIZE, SHAPE_LAW)


def _setting(trial: Trial, pool: bool) -> Circumstances:
    source = "simulated" if trial.simulated else "flown"
    if trial.imported_from:
        source = "simulated, imported" if trial.simulated else "imported"
    return {"source": source} if pool else {"source": source, "vehicle": trial.vehicle}


def _shared(trial: Trial, pool: bool) -> Circumstances:
    if pool:
        return _setting(trial, pool)
    lacking = {} if trial.imported_from else _ADDED_SINCE_MODULE_1
    settings = {**trial.settings, **{name: value for name, value in lacking.items() if name not in trial.settings}}
    used = {
        name: value for name, value in settings.items() if name not in _IRRELEVANT_SETTINGS and is_used(name, trial.law)
    }
    return _setting(trial, pool) | {"thrust limit": trial.thrust_limit_n} | used


def circumstances(trial: Trial, pool: bool = False) -> Circumstances:
    """Two laws are never pooled, even under one name."""
    law: Circumstances = {"law": trial.law, "shape": trial.shape, "version": trial.law_source}
    own = {f"{name} ": value for name, value in trial.law_settings.items()}  # apart from a shared one of that name
    return _shared(trial, pool) | law | ({} if pool else own)


def _differing(everyone: list[Circumstances], known: Sequence[str]) -> list[str]:
    """The names whose values differ among those that are alike in all of `known`."""
    values: dict[tuple[str, str], set[str]] = defaultdict(set)
    for own in everyone:
        for name, value in own.items():
            values[name, repr([own.get(each) for each in known])].add(repr(value))
    return list(dict.fromkeys(name for (name, _), found in values.items() if len(found) > 1))


def _label(trial: Trial, peers: Sequence[Trial], pool: bool) -> str:
    """A named condition is meant to differ from the others, so only bare laws are set against each other.

    Another vehicle needs no list of its constants.
    """
    names = kinds = _differing([_setting(peer, pool) for peer in peers], ())
    if not trial.condition:
        names = [*names, *_differing([_shared(peer, pool) for peer in peers if not peer.condition], kinds)]
    namesakes = [circumstances(peer, pool) for peer in peers if peer.name == trial.name]
    own = circumstances(trial, pool)
    differing = {*names, *_differing(namesakes, kinds)}
    names = [name for name, value in own.items() if name in differing and value not in (None, "")]
    # As few as tell it from its namesakes, if there are too many to name them all.
    count = next(
        (
            count
            for count in range(_MOST_NAMED, len(names))
            if sum(all(own[name] == other.get(name) for name in names[:count]) for other in namesakes) <= 1
        ),
        len(names),
    )
    shown = {name: f"{own[name]:.9g}" if isinstance(own[name], float) else own[name] for name in names[:count]}
    words = [f"{value}" if name in _UNNAMED else f"{name.strip()}={value}" for name, value in shown.items()]
    words += [f"and {len(names) - count} more"] * (count < len(names))
    return f"{trial.name} ({', '.join(words)})" if words else trial.name


def labelled_groups(trials: Sequence[Trial], pool: bool) -> list[tuple[str, list[int]]]:
    """Each group's label, and its trials' places."""
    places: dict[tuple[str, str], list[int]] = defaultdict(list)
    for place, trial in enumerate(trials):
        places[trial.name, repr(sorted(circumstances(trial, pool).items()))].append(place)
    groups = list(places.values())
    live = [group for group in groups if not all(trials[place].is_rehearsal for place in group)]
    peers = [trials[group[0]] for group in live or groups if trials[group[0]].law != UNKNOWN_LAW]
    return [
        (
            _label(trials[group[0]], peers, pool)
            if group in (live or groups)
            else f"{trials[group[0]].name} (rehearsal)",
            group,
        )
        for group in groups
    ]
