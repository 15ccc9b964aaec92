"""The drone's tables of contents: which number and type each named variable has."""

import struct
from collections.abc import Collection, Iterable
from typing import NamedTuple

from cflib.crazyflie.log import LogTocElement
from cflib.crazyflie.param import ParamTocElement
from cflib.crtp.crtpstack import CRTPPort

from groundstation.link.drivers import LinkError
from groundstation.link.transport import Packet, Request, Transport


class Entry(NamedTuple):
    number: int
    layout: str  # for `struct`

    @property
    def identifier(self) -> bytes:
        return struct.pack("<H", self.number)


Toc = dict[str, Entry]
_remembered: dict[tuple[int, bytes], Toc] = {}


def _fetch_entries(transport: Transport, port: int, numbers: Iterable[int]) -> Toc:
    kind = LogTocElement if port == CRTPPort.LOGGING else ParamTocElement
    requests = {number: Request(Packet(port, 0, struct.pack("<BH", 2, number)), 3) for number in numbers}
    replies = transport.exchange(list(requests.values()), "reading its table of variables")
    try:
        elements = [kind(number, bytearray(reply)) for number, reply in zip(requests, replies, strict=True)]
        return {f"{element.group}.{element.name}": Entry(element.ident, element.pytype) for element in elements}
    except (KeyError, IndexError, AttributeError) as error:
        raise LinkError(f"{transport.uri} sent a table of variables that cflib cannot read. Reflash it.") from error


def fetch_toc(transport: Transport, port: int, wanted: Collection[str]) -> Toc:
    """The wanted entries that the drone has.

    A checksum seen before only says where to look first. Each entry is read again, because a
    changed table under an unchanged checksum would send a gain to the wrong parameter.
    """
    summary = transport.ask(Request(Packet(port, 0, b"\x03"), 1), "reading its table of variables")[:6]
    known = _remembered.get((port, summary))
    if known and _fetch_entries(transport, port, [entry.number for entry in known.values()]) == known:
        return known
    everything = _fetch_entries(transport, port, range(int.from_bytes(summary[:2], "little")))
    toc = _remembered[port, summary] = {name: entry for name, entry in everything.items() if name in wanted}
    return toc
