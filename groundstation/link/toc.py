"""The drone's tables of contents, which give each named variable's number and type."""

import struct
from collections.abc import Collection, Sequence
from typing import NamedTuple

from cflib.crazyflie.log import LogTocElement
from cflib.crazyflie.param import ParamTocElement

from groundstation.link.crtp_codes import TOC_CHANNEL, Packet, Port, TocCommand
from groundstation.link.drivers import LinkError
from groundstation.link.transport import Request, Transport

_DOING = "reading its table of variables"
_COUNT_BYTES = 2
_SUMMARY_BYTES = 6  # the count of entries, and their checksum


class Entry(NamedTuple):
    """One variable in a table of contents."""

    number: int
    layout: str  # a format for `struct`

    @property
    def identifier(self) -> bytes:
        """The number as it is sent."""
        return struct.pack("<H", self.number)


Toc = dict[str, Entry]
_remembered: dict[tuple[Port, bytes], Toc] = {}  # keyed by port and summary


def forget_tables() -> None:
    """Make the next connection read the tables in full, as a program's first one does."""
    _remembered.clear()


def _request(port: Port, data: bytes) -> Request:
    return Request(Packet(port, TOC_CHANNEL, data), echoed_bytes=len(data))


def _fetch_entries(transport: Transport, port: Port, numbers: Sequence[int]) -> Toc:
    requests = [_request(port, struct.pack("<BH", TocCommand.GET_ITEM, number)) for number in numbers]
    replies = transport.exchange(requests, _DOING)
    parse = LogTocElement if port == Port.LOG else ParamTocElement
    toc = {}
    try:
        for number, reply in zip(numbers, replies, strict=True):
            element = parse(number, bytearray(reply))
            toc[f"{element.group}.{element.name}"] = Entry(element.ident, element.pytype)
    except (KeyError, IndexError, AttributeError) as error:
        raise LinkError(f"{transport.uri} sent a table of variables that cflib cannot read. Reflash it.") from error
    return toc


def _fetch_summary(transport: Transport, port: Port) -> bytes:
    return transport.ask(_request(port, bytes([TocCommand.GET_INFO])), _DOING)[:_SUMMARY_BYTES]


def _fetch_all_entries(transport: Transport, port: Port, summary: bytes) -> Toc:
    count = int.from_bytes(summary[:_COUNT_BYTES], "little")
    return _fetch_entries(transport, port, range(count))


def fetch_whole_toc(transport: Transport, port: Port) -> Toc:
    """Return every entry that the drone has."""
    return _fetch_all_entries(transport, port, _fetch_summary(transport, port))


def fetch_toc(transport: Transport, port: Port, wanted: Collection[str]) -> Toc:
    """Return the wanted entries that the drone has.

    A checksum seen before only says where to look first. Each entry is read again, because a
    changed table under an unchanged checksum would send a gain to the wrong parameter.
    """
    summary = _fetch_summary(transport, port)
    known = _remembered.get((port, summary))
    if known:
        numbers = [entry.number for entry in known.values()]
        if _fetch_entries(transport, port, numbers) == known:
            return known
    everything = _fetch_all_entries(transport, port, summary)
    toc = {name: entry for name, entry in everything.items() if name in wanted}
    _remembered[port, summary] = toc
    return toc
