"""Which trials may fairly be pooled, and what to call each group so that it is told from the rest."""

from collections import defaultdict
from collections.abc import Sequence

from groundstation.campaign.trial import UNKNOWN_LAW, Trial
from groundstation.onboard.tables import SETTINGS

Circumstances = dict[str, object]
# These cannot change a recovery.
_IRRELEVANT_SETTINGS = ("law", "rehearsal", "throwWait", "descentSpeed")
_ADDED_SINCE_MODULE_1 = {
    name: SETTINGS[name].initial for name in ("rotorBoost", "satYawBrake", "satHeadStart", "satDecouple")
}
_UNNAMED = ("source", "vehicle", "law", "shape")


def _setting(trial: Trial, pool: bool) -> Circumstances:
    source = "simulated" if trial.simulated else "flown"
    if trial.imported_from:
        source = "simulated, imported" if trial.simulated else "imported"
    return {"source": source} if pool else {"source": source, "vehicle": trial.vehicle}


def _shared(trial: Trial, pool: bool) -> Circumstances:
    if pool:
        return _setting(trial, pool)
    settings = {name: value for name, value in trial.settings.items() if name not in _IRRELEVANT_SETTINGS}
    lacking = {name: value for name, value in _ADDED_SINCE_MODULE_1.items() if name not in settings}
    return (
        _setting(trial, pool)
        | {"thrust limit": trial.thrust_limit_n}
        | settings
        | ({} if trial.imported_from else lacking)
    )


def _all(trial: Trial, pool: bool) -> Circumstances:
    """Two laws are never pooled, even under one name."""
    law: Circumstances = {"law": trial.law, "shape": trial.shape, "version": trial.law_source}
    own = {f"{name} ": value for name, value in trial.law_settings.items()}  # apart from a shared one of that name
    return _shared(trial, pool) | law | ({} if pool else own)


def _telling(everyone: list[Circumstances], already: Sequence[str] = ()) -> list[str]:
    """Just enough names to tell them apart: another vehicle needs no list of its constants."""
    telling = list(already)

    def kinds(names: list[str]) -> int:
        return len({tuple(repr(own.get(name)) for name in names) for own in everyone})

    for name in dict.fromkeys(name for own in everyone for name in own):
        if kinds([*telling, name]) > kinds(telling):
            telling.append(name)
    return telling


def _label(trial: Trial, peers: Sequence[Trial], pool: bool) -> str:
    """A named condition is meant to differ from the others, so only bare laws are set against each other."""
    telling = _telling([_setting(peer, pool) for peer in peers])
    if not trial.condition:
        telling = _telling([_shared(peer, pool) for peer in peers if not peer.condition], telling)
    telling = _telling([_all(peer, pool) for peer in peers if peer.name == trial.name], telling)
    own = _all(trial, pool)
    shown = {name: f"{own[name]:.9g}" if isinstance(own[name], float) else own[name] for name in telling if name in own}
    words = [f"{value}" if name in _UNNAMED else f"{name.strip()}={value}" for name, value in shown.items() if value]
    return f"{trial.name} ({', '.join(words)})" if words else trial.name


def labelled_groups(trials: Sequence[Trial], pool: bool) -> list[tuple[str, list[int]]]:
    """Each group's label, and its trials' places."""
    places: dict[tuple[str, str], list[int]] = defaultdict(list)
    for place, trial in enumerate(trials):
        places[trial.name, repr(sorted(_all(trial, pool).items()))].append(place)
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
