"""Finds the chain of calls in a step that needs most stack, by reading the machine code of every branch."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from groundstation.errors import LawError
from groundstation.onboard.arm_image import Image
from groundstation.onboard.laws import Law

_STEP = "tumble_step"
_CALLER_OF_LAWS = "tumble_law_torque"
_THUMB_BIT = 1  # is set in a pointer to a function

_FUNCTION = re.compile(r"^(?P<address>[0-9a-f]+) <(?P<name>.+)>:\n(?P<code>(?:.+\n)*)", re.MULTILINE)
_PUSH = re.compile(r"\t(?:v?push\S*\t|v?stmdb\S*\tsp!, )\{(.*)\}")
_RESERVATION = re.compile(r"\tsub\S*\tsp, (?:sp, )?#(\d+)|\[sp, #-(\d+)\]!")
_VARIABLE_RESERVATION = re.compile(r"\t(?:sub|mov)\S*\tsp, (?:sp, )?(?!sp)[a-z]")
_CONDITION = "(?:eq|ne|cs|cc|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)?"
_CALL = re.compile(rf"\tbl{_CONDITION}\t([0-9a-f]+) <")
_JUMP = re.compile(rf"\tb{_CONDITION}(?:\.[nw])?\t([0-9a-f]+) <")
_POINTER_CALL = re.compile(rf"\tbl?x{_CONDITION}\t(?!lr)")
_CONSTANT = re.compile(r"\t\.word\t0x([0-9a-f]+)")
_ADDED_TO_NAME = re.compile(r"\..*|_in_law_\w+")  # by the compiler, and by `name_isolation`
_LAW_FUNCTION = re.compile(r"law_\w+_(advance|step|begin|reset)")


class Frame(NamedTuple):
    """One function's part of the stack."""

    function: str
    size_bytes: int


class CallChain(NamedTuple):
    """The deepest chain of calls, from `tumble_step` down."""

    frames: tuple[Frame, ...]
    unfollowed: tuple[str, ...]  # the functions that call through a pointer whose value is unknown

    @property
    def stack_bytes(self) -> int:
        """The stack that the whole chain needs."""
        return _total_bytes(self.frames)


@dataclass
class _Function:
    """What one function's machine code shows."""

    frame: Frame
    has_variable_frame: bool
    calls: set[int] = field(default_factory=set)
    jumps: set[int] = field(default_factory=set)  # to other functions, once its own frame has been released
    is_unfollowed: bool = False


def _total_bytes(frames: Sequence[Frame]) -> int:
    return sum(frame.size_bytes for frame in frames)


def _source_name(symbol: str) -> str:
    """Return the name that a function has in its source file."""
    name = _ADDED_TO_NAME.sub("", symbol)
    if found := _LAW_FUNCTION.fullmatch(name):
        return "step" if found[1] in ("advance", "step") else "reset"
    return name


def _pushed_bytes(registers: str) -> int:
    """Return the size of a list of registers, such as `r4, r5, lr` or `d8-d10`."""
    total_bytes = 0
    for item in registers.split(", "):
        first, _, last = item.partition("-")
        count = int(last[1:]) - int(first[1:]) + 1 if last else 1
        total_bytes += count * (8 if first.startswith("d") else 4)
    return total_bytes


def _frame_bytes(code: str) -> int:
    pushed_bytes = sum(_pushed_bytes(registers) for registers in _PUSH.findall(code))
    reserved_bytes = sum(int(subtracted or stored) for subtracted, stored in _RESERVATION.findall(code))
    return pushed_bytes + reserved_bytes


def _read_functions(image: Image, law: Law) -> dict[int, _Function]:
    """Return each function by its address."""
    listings = {int(found["address"], 16): found for found in _FUNCTION.finditer(image.disassembly)}
    starts = sorted(listings)

    def function_at(address: int) -> int:
        return starts[bisect_right(starts, address) - 1]

    functions = {}
    for start, listing in listings.items():
        code = listing["code"]
        frame = Frame(_source_name(listing["name"]), _frame_bytes(code))
        function = _Function(frame, has_variable_frame=bool(_VARIABLE_RESERVATION.search(code)))
        for target in (int(text, 16) for text in _CALL.findall(code)):
            if target == start or function_at(target) != start:  # hand-written library code calls its own middle
                function.calls.add(function_at(target))
        function.jumps = {function_at(int(text, 16)) for text in _JUMP.findall(code)} - {start}
        if _POINTER_CALL.search(code):
            pointers = [int(text, 16) for text in _CONSTANT.findall(code)]
            if frame.function == _CALLER_OF_LAWS:
                pointers.extend(image.law_functions(law))
            targets = {pointer - _THUMB_BIT for pointer in pointers} & listings.keys()
            function.calls |= targets
            function.is_unfollowed = not targets
        functions[start] = function
    return functions


def deepest_chain(image: Image, law: Law) -> CallChain:
    """Return the deepest chain of a step with this law. Raise LawError if its depth has no bound."""
    functions = _read_functions(image, law)
    deepest_from: dict[int, tuple[Frame, ...]] = {}

    def descend(address: int, callers: tuple[int, ...]) -> tuple[Frame, ...]:
        function = functions[address]
        name = function.frame.function
        if address in callers:
            raise LawError(f"its stack has no bound, because {name} is recursive: use a loop")
        if function.has_variable_frame:
            raise LawError(f"its stack has no bound, because {name} has an array of variable length: fix the length")
        if address not in deepest_from:
            path = (*callers, address)
            chains = [(function.frame, *descend(callee, path)) for callee in sorted(function.calls)]
            chains += [descend(callee, path) for callee in sorted(function.jumps)]
            deepest_from[address] = max([(function.frame,), *chains], key=_total_bytes)
        return deepest_from[address]

    frames = descend(image.symbols[_STEP], ())
    reached = [functions[address] for address in deepest_from]
    return CallChain(frames, tuple(function.frame.function for function in reached if function.is_unfollowed))
