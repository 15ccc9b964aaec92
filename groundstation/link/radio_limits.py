"""The data rate and the channels that a Crazyradio 2.0 cannot use.

Its firmware accepts them, transmits nothing, and reports each packet as unacknowledged, just as if the drone were off.
"""

from urllib.parse import urlparse

_HIGHEST_CHANNEL = 100
_UNSUPPORTED_DATA_RATE = "250K"
# The firmware of the older Crazyradio and Crazyradio PA is numbered below 1, or 99.55 in a development build.
_FIRST_VERSION = 1.0
_OLDER_DEVELOPMENT_VERSION = 99.55

CRAZYRADIO_2_LIMITS = (
    f"A Crazyradio 2.0 cannot reach a drone that is set to {_UNSUPPORTED_DATA_RATE}, "
    f"or to a channel above {_HIGHEST_CHANNEL}."
)


def is_crazyradio_2(firmware_version: float) -> bool:
    """Return whether a dongle that reports this version is a Crazyradio 2.0. All models share one USB identifier."""
    return firmware_version >= _FIRST_VERSION and firmware_version != _OLDER_DEVELOPMENT_VERSION


def crazyradio_2_problem(uri: str) -> str | None:
    """Return why a Crazyradio 2.0 cannot use a well-formed URI, or None if it can or the URI is not a radio's."""
    parts = urlparse(uri)
    if parts.scheme != "radio":
        return None
    channel, *rate_and_address = parts.path.strip("/").split("/")
    unusable = []
    if int(channel) > _HIGHEST_CHANNEL:
        unusable.append(f"channel {channel}")
    if _UNSUPPORTED_DATA_RATE in rate_and_address:
        unusable.append(f"the data rate {_UNSUPPORTED_DATA_RATE}")
    if not unusable:
        return None
    return (
        f"A Crazyradio 2.0 cannot use {' or '.join(unusable)}. Connect the drone to cfclient with a USB cable, "
        f"set it to 2M and a channel from 0 to {_HIGHEST_CHANNEL}, restart it, and use its new address."
    )
