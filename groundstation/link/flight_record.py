"""Reads the record that the module keeps of its latest flight, through the firmware's memory port."""

import struct
from collections.abc import Iterable
from typing import Any

from groundstation.link.crtp_codes import APP_MEMORY_TYPE, MemoryChannel, MemoryCommand, Packet, Port
from groundstation.link.drivers import LinkError
from groundstation.link.transport import Request, Transport
from groundstation.onboard.wire import (
    HEADER_LAYOUT,
    LAW_ROW_LAYOUT,
    LAW_ROWS,
    LAW_VALUES_AT,
    SAMPLE_LAYOUT,
    SENSED_AT,
    SENSOR_ROW_LAYOUT,
    SENSOR_ROWS,
    SHORTFALL_AT,
    SHORTFALL_LAYOUT,
    TIMING_AT,
    TIMING_LAYOUT,
    Need,
    RecordHeader,
    Sample,
    Sensed,
    Shortfall,
    Timing,
)

HOW_TO_FLASH = "Add it with `groundstation firmware export DIR`; see docs/onboard.md."
_LONGEST_READ = struct.Struct(f"{SAMPLE_LAYOUT.size}s")
_READ_REQUEST = struct.Struct("<BIB")  # the memory's number, the address and the length
_READ_ECHOED_BYTES = 5  # all but the length
_STATUS_BYTES = 1


class FlightRecord:
    """The flight record on one connection. Each method may raise LinkError."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._memory_number: int | None = None

    def read_header(self) -> RecordHeader:
        """Return the header, which says whose flight the record is of, and how it ended."""
        [values] = self._read([0], HEADER_LAYOUT)
        return RecordHeader.decode(values)

    def read_samples(self, offsets: Iterable[int]) -> list[Sample]:
        """Return the samples at these offsets from the record's first."""
        addresses = [HEADER_LAYOUT.size + offset * SAMPLE_LAYOUT.size for offset in offsets]
        return [Sample.decode(values) for values in self._read(addresses, SAMPLE_LAYOUT)]

    def read_law_values(self, rows: int) -> list[tuple[float, ...]]:
        """Return the law's own values for each sample from t = 0, as far as the drone has room."""
        return self._read_rows(LAW_VALUES_AT, LAW_ROW_LAYOUT, min(rows, LAW_ROWS))

    def read_sensed(self, rows: int) -> list[Sensed]:
        """Return the sensor readings for each sample from the record's first, as far as the drone has room."""
        return [Sensed.decode(row) for row in self._read_rows(SENSED_AT, SENSOR_ROW_LAYOUT, min(rows, SENSOR_ROWS))]

    def read_shortfall(self) -> Shortfall:
        """Return the start condition that a weak throw did not meet."""
        [(need, reached, needed)] = self._read([SHORTFALL_AT], SHORTFALL_LAYOUT)
        return Shortfall(Need(need), reached, needed)

    def read_timing(self) -> Timing | None:
        """Return how well the loop kept time, or None if no step was timed."""
        [(longest_step_us, missed_steps)] = self._read([TIMING_AT], TIMING_LAYOUT)
        if longest_step_us == 0:
            return None
        return Timing(longest_step_us / 1e6, missed_steps)

    def _ask_about_memories(self, questions: Iterable[bytes]) -> list[bytes]:
        requests = [Request(Packet(Port.MEMORY, MemoryChannel.INFO, data), len(data)) for data in questions]
        return self._transport.exchange(requests, "looking for the flight record")

    def _find_memory(self) -> int:
        [count_reply] = self._ask_about_memories([bytes([MemoryCommand.GET_COUNT])])
        questions = [bytes([MemoryCommand.GET_INFO, number]) for number in range(count_reply[0])]
        for number, reply in enumerate(self._ask_about_memories(questions)):
            if reply.startswith(bytes([APP_MEMORY_TYPE])):
                return number
        raise LinkError(f"The drone offers no flight record. {HOW_TO_FLASH}")

    def _read(self, addresses: Iterable[int], layout: struct.Struct) -> list[tuple[Any, ...]]:
        if self._memory_number is None:
            self._memory_number = self._find_memory()
        requests = []
        for address in addresses:
            data = _READ_REQUEST.pack(self._memory_number, address, layout.size)
            requests.append(Request(Packet(Port.MEMORY, MemoryChannel.READ, data), _READ_ECHOED_BYTES))
        replies = self._transport.exchange(requests, "fetching the flight record")
        if any(len(reply) != _STATUS_BYTES + layout.size for reply in replies):
            raise LinkError("The drone could not read its flight record. Connect again.")
        return [layout.unpack(reply[_STATUS_BYTES:]) for reply in replies]

    def _read_rows(self, address: int, layout: struct.Struct, rows: int) -> list[tuple[Any, ...]]:
        """Read several rows at a time. The last read is shorter, as the drone refuses one past the record's end."""
        whole_reads, remaining_bytes = divmod(rows * layout.size, _LONGEST_READ.size)
        remainder_at = address + whole_reads * _LONGEST_READ.size
        pieces = self._read(range(address, remainder_at, _LONGEST_READ.size), _LONGEST_READ)
        if remaining_bytes:
            pieces += self._read([remainder_at], struct.Struct(f"{remaining_bytes}s"))
        return list(layout.iter_unpack(b"".join(piece for (piece,) in pieces)))
