"""Parses and evaluates a user's formula in the error angle Θ_e.

Python's parser builds the syntax tree, but the text is never run as code: only the numbers, names, operators and
functions that are listed here are evaluated.
"""

import ast

import numpy as np

from groundstation.control.quaternions import Floats
from groundstation.errors import InputError

MAX_QUOTED_FORMULA_CHARACTERS = 60  # in a message
_MAX_QUOTED_TERM_CHARACTERS = 40
_MAX_FORMULA_CHARACTERS = 200

_CONSTANTS = {"pi": np.pi, "π": np.pi, "e": np.e}
_VARIABLE_NAMES = ("theta", "θ", "theta_e", "θ_e")
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_FUNCTIONS: dict[str, np.ufunc] = {
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
}
_SYNTAX_HELP = (
    f"Write it like 2*sin(theta/4), from numbers, theta in radians, pi, + - * / ^ and {', '.join(_FUNCTIONS)}."
)


def _not_a_formula(formula: str) -> InputError:
    return InputError(f"the shape {formula[:MAX_QUOTED_FORMULA_CHARACTERS]!r} is no formula. {_SYNTAX_HELP}")


def parse_formula(formula: str) -> ast.expr:
    """Return a formula's syntax tree, for `evaluate`. Case is ignored, and `^` is a power."""
    if len(formula) > _MAX_FORMULA_CHARACTERS:
        raise InputError(f"a shape has at most {_MAX_FORMULA_CHARACTERS} characters. Write a law in C instead.")
    if "#" in formula:  # Python would drop the rest as a comment.
        raise _not_a_formula(formula)
    python_text = formula.lower().replace("^", "**").replace("−", "-")
    on_one_line = " ".join(python_text.split())
    try:
        return ast.parse(on_one_line, mode="eval").body
    except (SyntaxError, ValueError) as error:
        raise _not_a_formula(formula) from error


def _is_known_function(name: str, argument_count: int) -> bool:
    return name in _FUNCTIONS and argument_count == _FUNCTIONS[name].nin


def _apply(function: np.ufunc, operands: list[ast.expr], theta_rad: Floats) -> Floats:
    values = [evaluate(operand, theta_rad) for operand in operands]
    with np.errstate(all="ignore"):  # The caller checks that the result is finite.
        return np.asarray(function(*values))


def evaluate(node: ast.expr, theta_rad: Floats) -> Floats:
    """Return the value of a syntax tree at each angle. Raise InputError if it holds anything that is not allowed."""
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return np.full_like(theta_rad, float(number))
        case ast.Name(id=name) if name in _VARIABLE_NAMES:
            return theta_rad
        case ast.Name(id=name) if name in _CONSTANTS:
            return np.full_like(theta_rad, _CONSTANTS[name])
        case ast.UnaryOp(op=operator, operand=operand) if type(operator) in _OPERATORS:
            return _apply(_OPERATORS[type(operator)], [operand], theta_rad)
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            return _apply(_OPERATORS[type(operator)], [left, right], theta_rad)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if _is_known_function(name, len(arguments)):
            return _apply(_FUNCTIONS[name], arguments, theta_rad)
        case _:
            term = ast.unparse(node)[:_MAX_QUOTED_TERM_CHARACTERS]
            raise InputError(f"a shape cannot hold {term!r}. {_SYNTAX_HELP}")
