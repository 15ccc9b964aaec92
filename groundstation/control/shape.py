"""‖p‖ as a formula in Θ_e: reading it without running it, the table that the drone gets, and its stability."""

import ast
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from groundstation.control.crossing import THRESHOLD_DEG
from groundstation.control.quaternions import Floats
from groundstation.errors import InputError

_MOST_CHARACTERS = 200
_LARGEST = 100.0
_NEAR_ZERO, _ROUNDING = 1e-6, 1e-12
_TABLE_TOLERANCE = 0.05
_ANGLES_RAD = np.linspace(0, 2 * np.pi, 20_001)
_CONSTANTS = {"pi": np.pi, "π": np.pi, "e": np.e}
_VARIABLE_NAMES = ("theta", "θ", "theta_e", "θ_e")
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power,
    ast.USub: np.negative, ast.UAdd: np.positive,
}  # fmt: skip
_FUNCTIONS: dict[str, np.ufunc] = {
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh, "sqrt": np.sqrt, "exp": np.exp, "log": np.log, "abs": np.abs,
    "min": np.minimum, "max": np.maximum,
}  # fmt: skip
_HOW = f"Write it like 2*sin(theta/4), from numbers, theta in radians, pi, + - * / ^ and {', '.join(_FUNCTIONS)}."


def _value(node: ast.expr, theta_rad: Floats) -> Floats:
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return np.full_like(theta_rad, float(number))
        case ast.Name(id=name) if name in _VARIABLE_NAMES:
            return theta_rad
        case ast.Name(id=name) if name in _CONSTANTS:
            return np.full_like(theta_rad, _CONSTANTS[name])
        case ast.UnaryOp(op=operator, operand=operand) if type(operator) in _OPERATORS:
            function, operands = _OPERATORS[type(operator)], [operand]
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            function, operands = _OPERATORS[type(operator)], [left, right]
        case ast.Call(func=ast.Name(id=name), args=operands, keywords=[]) if (
            name in _FUNCTIONS and len(operands) == _FUNCTIONS[name].nin
        ):
            function = _FUNCTIONS[name]
        case _:
            raise InputError(f"a shape cannot hold {ast.unparse(node)[:40]!r}. {_HOW}")
    with np.errstate(all="ignore"):
        return np.asarray(function(*(_value(operand, theta_rad) for operand in operands)))


def _parsed(formula: str) -> Callable[[Floats], Floats]:
    text = " ".join(formula.lower().replace("^", "**").replace("−", "-").split())
    if len(formula) > _MOST_CHARACTERS:
        raise InputError(f"a shape has at most {_MOST_CHARACTERS} characters. Write a law in C instead.")
    try:
        if "#" in text:
            raise SyntaxError  # Python would drop the rest as a comment
        tree = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError) as error:
        raise InputError(f"the shape {formula[:60]!r} is no formula. {_HOW}") from error
    return lambda theta_rad: _value(tree, theta_rad)


def _degrees(where: np.ndarray) -> str:
    return f"{np.degrees(_ANGLES_RAD[np.argmax(where)]):.0f}°"


def table_angles_rad(points: int) -> Floats:
    """As in laws/shape.c."""
    return 2 * np.pi * np.linspace(0, 1, points) ** 2


@dataclass(frozen=True)
class Shape:
    formula: str
    table: tuple[float, ...]
    instability: str  # how it fails the paper's conditions; empty if it meets them
    coarseness: str  # how far the table is from the formula; empty if close

    def size(self, theta_rad: Floats) -> Floats:
        """As the drone has it."""
        return np.asarray(np.interp(theta_rad, table_angles_rad(len(self.table)), self.table))

    @property
    def slope_near_level(self) -> float:
        low, high = self.size(angles_rad := np.radians([1.0, 5.0]))
        return float((high - low) / np.ptp(angles_rad))

    @property
    def verdict(self) -> str:
        if self.instability:
            return f"‖p‖ = {self.formula} does NOT meet the paper's stability conditions: {self.instability}."
        return f"‖p‖ = {self.formula} meets the paper's stability conditions: it is zero when level, and rises."


def _instability(sizes: Floats) -> str:
    """The paper asks for a class-K function."""
    steps = np.diff(sizes)
    if abs(sizes[0]) > _NEAR_ZERO:
        return f"it is {sizes[0]:.3g} when level, not zero"
    if (falls := steps < -_ROUNDING).any():
        return f"it falls from {_degrees(falls)}"
    # A curve that only nears its limit ends up flat by rounding, but gets there by steps too small to count.
    flat = (steps <= 0) & (np.concatenate([[1.0, 1.0], steps[:-2]]) > _ROUNDING)
    return f"it is flat from {_degrees(flat)}" if flat.any() else ""


def read_shape(formula: str, points: int) -> Shape:
    curve, angles_rad = _parsed(formula), table_angles_rad(points)
    sizes, table = curve(_ANGLES_RAD), curve(angles_rad)
    wild = ~(np.abs(sizes) <= _LARGEST)
    if wild.any() or not np.isfinite(table).all():
        raise InputError(
            f"the shape {formula[:60]!r} is not finite, or is beyond ±{_LARGEST:g}, at {_degrees(wild)}. "
            "It must be finite from 0 to 360°, both included."
        )
    # As a share of the curve's greatest size so far, or at 15° where that is more.
    scale = np.maximum.accumulate(np.abs(sizes))
    scale = np.maximum(scale, max(np.interp(np.radians(THRESHOLD_DEG), _ANGLES_RAD, scale), _NEAR_ZERO))
    errors = np.abs(np.interp(_ANGLES_RAD, angles_rad, table) - sizes) / scale
    is_coarse = errors.max() > _TABLE_TOLERANCE
    coarseness = f"The drone's table of {points} points is {errors.max():.0%} off it at {_degrees(errors)}."
    return Shape(formula.strip(), tuple(table.tolist()), _instability(sizes), coarseness if is_coarse else "")
