"""The firmware's log and parameter services. Each takes a request's payload and gives the reply's."""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from groundstation.virtual.variables import Variable

# The firmware's error numbers, which are not the host's on every system.
ENOENT, EIO, E2BIG, ENOEXEC, ENOMEM, EEXIST = 2, 5, 7, 8, 12, 17
_LOG_CODES = " BHIbhife"
_PARAM_TYPES = {"b": 0, "h": 1, "i": 2, "f": 6, "B": 8, "H": 9, "I": 10}
_MAX_BLOCKS, _MAX_VARIABLES, _MAX_BLOCK_BYTES = 16, 128, 26


class Toc:
    def __init__(self, variables: list[Variable], type_byte: Callable[[Variable], int], limits: bytes) -> None:
        self._entries = [bytes([type_byte(v)]) + v.name.replace(".", "\0").encode() + b"\0" for v in variables]
        self._limits = limits
        self.crc = zlib.crc32(b"".join(self._entries))

    def answer(self, request: bytes) -> bytes | None:
        if request[0] == 3:
            return struct.pack("<BHI", 3, len(self._entries), self.crc) + self._limits
        if request[0] != 2:
            return None
        index = int.from_bytes(request[1:3], "little")
        return request[:3] + self._entries[index] if index < len(self._entries) else request[:1]


def _as_wire_type(variable: Variable, code: str) -> Callable[[], float]:
    """Converts as C would, where the client asks for another type than the stored one."""
    if code == "f" or (code == variable.struct_code and isinstance(variable.read(), int)):
        return variable.read
    if code == "e":
        return lambda: value if abs(value := variable.read()) < 65520 else math.copysign(math.inf, value)
    span = 256 ** struct.calcsize("<" + code)
    offset = span // 2 if code.islower() else 0
    return lambda: (int(variable.read()) + offset) % span - offset


@dataclass
class _Block:
    layout: str = "<"
    readers: list[Callable[[], float]] = field(default_factory=list)
    period_ms: int = 0
    due_ms: float = math.inf


class LogService:
    def __init__(self, variables: list[Variable]) -> None:
        self._variables = variables
        self.toc = Toc(variables, lambda v: _LOG_CODES.index(v.struct_code), bytes([_MAX_BLOCKS, _MAX_VARIABLES]))
        self.blocks: dict[int, _Block] = {}

    def control(self, request: bytes, now_ms: int) -> bytes:
        command, block_id = request.ljust(2, b"\0")[:2]
        return bytes([command, block_id, self._obey(command, block_id, request[2:], now_ms)])

    def _obey(self, command: int, block_id: int, rest: bytes, now_ms: int) -> int:
        if command == 5:
            self.blocks.clear()
            return 0
        if command == 6:
            if block_id in self.blocks:
                return EEXIST
            if len(self.blocks) == _MAX_BLOCKS:
                return ENOMEM
            self.blocks[block_id] = _Block()
        if command not in (2, 3, 4, 6, 7, 8):
            return ENOEXEC
        block = self.blocks.get(block_id)
        if block is None:
            return ENOENT
        if command in (6, 7):
            return self._append(block, rest)
        if command == 2:
            del self.blocks[block_id]
        elif command == 4:
            block.due_ms = math.inf
        else:
            block.period_ms = rest[0] * 10 if command == 3 else int.from_bytes(rest[:2], "little")
            block.due_ms = now_ms + max(block.period_ms, 1)
        return 0

    def _append(self, block: _Block, entries: bytes) -> int:
        for kind, index in struct.iter_unpack("<BH", entries[: len(entries) // 3 * 3]):
            if index >= len(self._variables) or not 0 < kind & 15 < len(_LOG_CODES):
                return ENOENT
            code = _LOG_CODES[kind & 15]
            if struct.calcsize(block.layout + code) > _MAX_BLOCK_BYTES:
                return E2BIG
            if sum(len(other.readers) for other in self.blocks.values()) == _MAX_VARIABLES:
                return ENOMEM
            block.layout += code
            block.readers.append(_as_wire_type(self._variables[index], code))
        return 0

    @property
    def is_sending(self) -> bool:
        return self.next_due_ms() < math.inf

    def next_due_ms(self) -> float:
        return min((block.due_ms for block in self.blocks.values()), default=math.inf)

    def due_samples(self, now_ms: int) -> Iterator[bytes]:
        for block_id, block in self.blocks.items():
            if block.due_ms <= now_ms:
                block.due_ms = now_ms + block.period_ms if block.period_ms else math.inf
                stamp = struct.pack("<I", block_id | (now_ms & 0xFFFFFF) << 8)
                yield stamp + struct.pack(block.layout, *[read() for read in block.readers])


class ParamService:
    """`storage` outlasts a restart."""

    def __init__(self, variables: list[Variable], storage: dict[str, bytes]) -> None:
        self._variables, self._storage = variables, storage
        self._initial = [self._value(variable) for variable in variables]
        for variable in variables:
            if variable.write and variable.name in storage:
                variable.write(*struct.unpack("<" + variable.struct_code, storage[variable.name]))
        self.toc = Toc(variables, self._type_byte, b"")

    @staticmethod
    def _type_byte(variable: Variable) -> int:
        return _PARAM_TYPES[variable.struct_code] | 0x10 * variable.persistent | 0x40 * (variable.write is None)

    @staticmethod
    def _value(variable: Variable) -> bytes:
        return struct.pack("<" + variable.struct_code, variable.read())

    def _find(self, identifier: bytes) -> Variable | None:
        index = int.from_bytes(identifier, "little")
        return self._variables[index] if index < len(self._variables) else None

    def read(self, request: bytes) -> bytes:
        variable = self._find(request[:2])
        return request[:2] + (b"\0" + self._value(variable) if variable else bytes([ENOENT]))

    def write(self, request: bytes) -> bytes | None:
        variable = self._find(request[:2])
        if variable is None:
            return request[:2] + bytes([ENOENT])
        if variable.write is None:
            return None
        variable.write(struct.unpack_from("<" + variable.struct_code, request.ljust(6, b"\0"), 2)[0])
        return request

    def describe(self, request: bytes) -> bytes | None:
        """Storing, stored state, clearing, extended type and default value."""
        command, variable, head = request[0], self._find(request[1:3]), request[:3]
        if command not in (3, 4, 5, 7, 8):
            return None
        if variable is None or (command == 3 and not variable.persistent):
            return head + bytes([ENOENT])
        if command == 3:
            self._storage[variable.name] = self._value(variable)
            return head + b"\0"
        if command == 5:
            return head + bytes([0 if self._storage.pop(variable.name, None) else ENOENT])
        if command == 7:
            return head + bytes([0, variable.persistent])
        stored = self._storage.get(variable.name, b"") if command == 4 else b""
        return head + bytes([bool(stored)]) + self._initial[self._variables.index(variable)] + stored
