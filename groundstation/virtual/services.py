"""The firmware's log and parameter services. Each takes a request's payload and returns the reply's."""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from groundstation.link.crtp_codes import IDENTIFIER_BYTES, LogCommand, ParamCommand, TocCommand
from groundstation.virtual.extra_codes import ExtraLogCommand, ExtraParamCommand, Status
from groundstation.virtual.variables import Variable

# The firmware's numbers for its types, by the codes of Python's `struct`.
_LOG_TYPES = {"B": 1, "H": 2, "I": 3, "b": 4, "h": 5, "i": 6, "f": 7, "e": 8}
_PARAM_TYPES = {"b": 0, "h": 1, "i": 2, "f": 6, "B": 8, "H": 9, "I": 10}
_STRUCT_CODE_OF_LOG_TYPE = {number: code for code, number in _LOG_TYPES.items()}
_LOG_TYPE_MASK = 0x0F
_PARAM_HAS_EXTENDED_TYPE = 0x10
_PARAM_IS_READ_ONLY = 0x40
_LONGEST_PARAM_BYTES = 4

_MOST_BLOCKS = 16
_MOST_LOGGED_VARIABLES = 128
_MOST_BLOCK_BYTES = 26
_BLOCK_ENTRY = struct.Struct("<BH")  # the type in which to send a variable, and its identifier
_PERIOD_UNIT_MS = 10
_TIMESTAMP_BYTES = 3
_HALF_FLOAT_OVERFLOW = 65520

_LOG_COMMANDS: frozenset[int] = frozenset([*LogCommand, *ExtraLogCommand])
_PARAM_COMMANDS: frozenset[int] = frozenset([*ParamCommand, *ExtraParamCommand])
_COMMAND_AND_IDENTIFIER_BYTES = 1 + IDENTIFIER_BYTES

_Reader = Callable[[], float]


class Toc:
    """A table of contents, from which a client learns each variable's identifier, type and name.

    `limits` are any further bytes of the reply that gives the table's size.
    """

    def __init__(self, variables: list[Variable], type_byte: Callable[[Variable], int], limits: bytes) -> None:
        self._limits = limits
        self._entries = []
        for variable in variables:
            group_and_name = variable.name.replace(".", "\0").encode() + b"\0"
            self._entries.append(bytes([type_byte(variable)]) + group_and_name)
        self.crc = zlib.crc32(b"".join(self._entries))

    def answer(self, request: bytes) -> bytes | None:
        """Return the table's size and checksum, or one of its entries."""
        command = request[0]
        if command == TocCommand.GET_INFO:
            return struct.pack("<BHI", command, len(self._entries), self.crc) + self._limits
        if command != TocCommand.GET_ITEM:
            return None
        echo = request[:_COMMAND_AND_IDENTIFIER_BYTES]
        index = int.from_bytes(echo[1:], "little")
        if index >= len(self._entries):
            return bytes([command])
        return echo + self._entries[index]


def _as_half_float(value: float) -> float:
    if abs(value) < _HALF_FLOAT_OVERFLOW:
        return value
    return math.copysign(math.inf, value)


def _as_integer(value: float, struct_code: str) -> int:
    """Return the value cut to an integer, and wrapped around to fit that type."""
    span = 1 << (8 * struct.calcsize("<" + struct_code))
    is_signed = struct_code.islower()
    lowest = -span // 2 if is_signed else 0
    return (int(value) - lowest) % span + lowest


def _reader_as(variable: Variable, struct_code: str) -> _Reader:
    """Return a function that reads the variable in the type that the client asks for, converting as C would."""
    is_stored_integer = struct_code == variable.struct_code and isinstance(variable.read(), int)
    if struct_code == "f" or is_stored_integer:
        return variable.read
    if struct_code == "e":
        return lambda: _as_half_float(variable.read())
    return lambda: _as_integer(variable.read(), struct_code)


def _log_type_byte(variable: Variable) -> int:
    return _LOG_TYPES[variable.struct_code]


@dataclass
class _Block:
    """Variables that are sampled together, and sent in one packet."""

    layout: str = "<"
    readers: list[_Reader] = field(default_factory=list)
    period_ms: int = 0  # zero for a single sample
    due_ms: float = math.inf

    def start(self, period_ms: int, now_ms: int) -> None:
        self.period_ms = period_ms
        self.due_ms = now_ms + max(period_ms, 1)

    def stop(self) -> None:
        self.due_ms = math.inf

    def take_sample(self, now_ms: int) -> bytes:
        """Return the timestamp and the values, and schedule the next sample."""
        if self.period_ms > 0:
            self.due_ms = now_ms + self.period_ms
        else:
            self.stop()
        timestamp = struct.pack("<I", now_ms)[:_TIMESTAMP_BYTES]
        return timestamp + struct.pack(self.layout, *[read() for read in self.readers])


class LogService:
    """Lets a client build blocks of variables, and samples each block at its own period."""

    def __init__(self, variables: list[Variable]) -> None:
        self._variables = variables
        self.toc = Toc(variables, _log_type_byte, limits=bytes([_MOST_BLOCKS, _MOST_LOGGED_VARIABLES]))
        self.blocks: dict[int, _Block] = {}

    @property
    def is_sending(self) -> bool:
        """Whether any block has been started."""
        return self.next_due_ms() < math.inf

    def next_due_ms(self) -> float:
        """Return the time of the next sample, or infinity if no block has been started."""
        due_ms = math.inf
        for block in self.blocks.values():
            due_ms = min(due_ms, block.due_ms)
        return due_ms

    def due_samples(self, now_ms: int) -> Iterator[bytes]:
        """Yield the payload of each sample that is due."""
        for block_id, block in self.blocks.items():
            if block.due_ms <= now_ms:
                yield bytes([block_id]) + block.take_sample(now_ms)

    def control(self, request: bytes, now_ms: int) -> bytes:
        """Carry out a command, and return it with the block's number and the status."""
        command, block_id = request.ljust(2, b"\0")[:2]
        status = self._carry_out(command, block_id, request[2:], now_ms)
        return bytes([command, block_id, status])

    def _carry_out(self, command: int, block_id: int, arguments: bytes, now_ms: int) -> Status:
        if command not in _LOG_COMMANDS:
            return Status.UNKNOWN_COMMAND
        if command == LogCommand.RESET:
            self.blocks.clear()
            return Status.OK
        if command == LogCommand.CREATE_BLOCK:
            return self._create(block_id, arguments)

        block = self.blocks.get(block_id)
        if block is None:
            return Status.NOT_FOUND
        if command == LogCommand.APPEND_BLOCK:
            return self._append(block, arguments)
        if command == LogCommand.START_BLOCK:
            block.start(arguments[0] * _PERIOD_UNIT_MS, now_ms)
        elif command == ExtraLogCommand.START_BLOCK_IN_MS:
            block.start(int.from_bytes(arguments[:2], "little"), now_ms)
        elif command == ExtraLogCommand.STOP_BLOCK:
            block.stop()
        elif command == ExtraLogCommand.DELETE_BLOCK:
            del self.blocks[block_id]
        return Status.OK

    def _create(self, block_id: int, entries: bytes) -> Status:
        if block_id in self.blocks:
            return Status.ALREADY_EXISTS
        if len(self.blocks) == _MOST_BLOCKS:
            return Status.NO_MEMORY
        self.blocks[block_id] = _Block()
        return self._append(self.blocks[block_id], entries)

    def _append(self, block: _Block, entries: bytes) -> Status:
        """Add variables to the block, up to the first that is refused."""
        whole_entries_bytes = len(entries) - len(entries) % _BLOCK_ENTRY.size
        for log_type, index in _BLOCK_ENTRY.iter_unpack(entries[:whole_entries_bytes]):
            struct_code = _STRUCT_CODE_OF_LOG_TYPE.get(log_type & _LOG_TYPE_MASK)
            if struct_code is None or index >= len(self._variables):
                return Status.NOT_FOUND
            if struct.calcsize(block.layout + struct_code) > _MOST_BLOCK_BYTES:
                return Status.TOO_BIG
            logged_variables = sum(len(other.readers) for other in self.blocks.values())
            if logged_variables == _MOST_LOGGED_VARIABLES:
                return Status.NO_MEMORY
            block.layout += struct_code
            block.readers.append(_reader_as(self._variables[index], struct_code))
        return Status.OK


def _param_type_byte(variable: Variable) -> int:
    type_byte = _PARAM_TYPES[variable.struct_code]
    if variable.persistent:
        type_byte |= _PARAM_HAS_EXTENDED_TYPE
    if variable.write is None:
        type_byte |= _PARAM_IS_READ_ONLY
    return type_byte


def _packed_value(variable: Variable) -> bytes:
    return struct.pack("<" + variable.struct_code, variable.read())


def _unpacked_value(variable: Variable, packed: bytes) -> float:
    """Return the value at the start of the bytes. Any that are missing count as zero."""
    value: float = struct.unpack_from("<" + variable.struct_code, packed.ljust(_LONGEST_PARAM_BYTES, b"\0"))[0]
    return value


class ParamService:
    """Lets a client read, write and store parameters. `storage` outlasts a restart, and is loaded at once."""

    def __init__(self, variables: list[Variable], storage: dict[str, bytes]) -> None:
        self._variables = variables
        self._storage = storage
        self._defaults = {variable.name: _packed_value(variable) for variable in variables}
        self.toc = Toc(variables, _param_type_byte, limits=b"")
        for variable in variables:
            if variable.write is not None and variable.name in storage:
                variable.write(_unpacked_value(variable, storage[variable.name]))

    def read(self, request: bytes) -> bytes:
        """Return the identifier, a status and the value."""
        identifier = request[:IDENTIFIER_BYTES]
        variable = self._find(identifier)
        if variable is None:
            return identifier + bytes([Status.NOT_FOUND])
        return identifier + bytes([Status.OK]) + _packed_value(variable)

    def write(self, request: bytes) -> bytes | None:
        """Set a parameter and echo the request. As on the firmware, a write to a read-only one gets no reply."""
        identifier = request[:IDENTIFIER_BYTES]
        variable = self._find(identifier)
        if variable is None:
            return identifier + bytes([Status.NOT_FOUND])
        if variable.write is None:
            return None
        variable.write(_unpacked_value(variable, request[IDENTIFIER_BYTES:]))
        return request

    def misc(self, request: bytes) -> bytes | None:
        """Answer a request about a parameter's stored value, extended type or default value."""
        command = request[0]
        if command not in _PARAM_COMMANDS:
            return None
        echo = request[:_COMMAND_AND_IDENTIFIER_BYTES]
        variable = self._find(echo[1:])
        if variable is None:
            return echo + bytes([Status.NOT_FOUND])
        if command == ParamCommand.PERSISTENT_STORE:
            return echo + bytes([self._store(variable)])
        if command == ExtraParamCommand.PERSISTENT_CLEAR:
            return echo + bytes([self._clear_stored(variable)])
        if command == ParamCommand.PERSISTENT_GET_STATE:
            return echo + self._stored_state(variable)
        if command == ExtraParamCommand.GET_EXTENDED_TYPE:
            return echo + bytes([Status.OK, variable.persistent])
        return echo + bytes([Status.OK]) + self._defaults[variable.name]

    def _find(self, identifier: bytes) -> Variable | None:
        index = int.from_bytes(identifier, "little")
        if index >= len(self._variables):
            return None
        return self._variables[index]

    def _store(self, variable: Variable) -> Status:
        if not variable.persistent:
            return Status.NOT_FOUND
        self._storage[variable.name] = _packed_value(variable)
        return Status.OK

    def _clear_stored(self, variable: Variable) -> Status:
        if variable.name not in self._storage:
            return Status.NOT_FOUND
        del self._storage[variable.name]
        return Status.OK

    def _stored_state(self, variable: Variable) -> bytes:
        """Return whether a value is stored, the default value, and any stored value."""
        is_stored = variable.name in self._storage
        return bytes([is_stored]) + self._defaults[variable.name] + self._storage.get(variable.name, b"")
