"""The arithmetic with which case files convert their units: on numbers, and on whole columns of their tables."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable
from typing import Any

import numpy as np

_HEADS = (
    "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
)
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
}
_FUNCTIONS = {"sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "tan": np.tan, "acos": np.arccos}
_FAULTS = (SyntaxError, ValueError, LookupError, TypeError, ArithmeticError, RecursionError, MemoryError)
_ALL = "ALL_ROWS"


class Memory:
    """What a case has computed so far. Statements are only parsed as Python, and never run by it."""

    def __init__(self) -> None:
        self.base: float | None = None
        self.tables: dict[str, list[list[float]]] = {}
        self._names = {name: float(i) for names in _HEADS for i, name in enumerate(names.split(), 1)} | {"pi": np.pi}

    def value_of(self, text: str) -> float | None:
        try:
            return float(self._value(_parsed(text)))
        except _FAULTS:
            return None

    def run(self, statement: str) -> bool:
        """Makes an assignment, or returns False if it is none that is known."""
        try:
            target, source = map(_parsed, statement.rstrip(", ").split("="))
            value = self._value(source)
            match target:
                case ast.Name(name):
                    self._names[name] = float(value)
                case ast.Attribute(_, "baseMVA"):
                    self.base = float(value)
                case ast.Call(ast.Attribute(_, table), [ast.Name(rows), chosen]) if rows == _ALL:
                    columns = self._positions(chosen)
                    block = np.broadcast_to(value, self._cells(table, columns).shape).tolist()
                    for row, cells in zip(self.tables[table], block, strict=True):
                        for column, cell in zip(columns, cells, strict=True):
                            row[column] = cell
                case _:
                    return False
        except _FAULTS:
            return False
        return True

    def _value(self, node: ast.expr) -> Any:
        with np.errstate(all="raise"):
            match node:
                case ast.Constant(int() | float() as number):
                    return float(number)
                case ast.Name(name):
                    return self._names[name]
                case ast.Attribute(_, "baseMVA") if self.base is not None:
                    return self.base
                case ast.UnaryOp(operator, operand):
                    return _OPERATORS[type(operator)](self._value(operand))
                case ast.BinOp(left, operation, right):
                    one, other = self._value(left), self._value(right)
                    # These would be a matrix's operations in MATLAB.
                    if np.ndim(other) and not (isinstance(operation, ast.Add | ast.Sub) or np.ndim(one) == 0):
                        raise ValueError
                    return _OPERATORS[type(operation)](one, other)
                case ast.Call(ast.Name(name), [argument]):
                    return _FUNCTIONS[name](self._value(argument))
                case ast.Call(ast.Attribute(_, table), [ast.Name(rows), chosen]) if rows == _ALL:
                    return self._cells(table, self._positions(chosen))
                case ast.Call(ast.Attribute(_, table), [row, column]):
                    return self._cells(table, self._positions(column))[self._positions(row)].item()
        raise ValueError

    def _cells(self, table: str, columns: list[int]) -> Any:
        return np.array([[row[column] for column in columns] for row in self.tables[table]])

    def _positions(self, node: ast.expr) -> list[int]:
        numbers = [float(self._value(one)) for one in (node.elts if isinstance(node, ast.List) else [node])]
        if not all(number >= 1 and number.is_integer() for number in numbers):
            raise ValueError
        return [int(number) - 1 for number in numbers]


def _parsed(text: str) -> ast.expr:
    if re.search(r"\^[^*/+=]*\^|\*\*|[\'\"\\]", text):  # MATLAB takes a^b^c from the left
        raise ValueError
    text = re.sub(r"\.\.\..*\n", " ", text).replace("^", "**").replace(":", _ALL)
    text = re.sub(r"\[([\w\s,]*)\]", lambda found: f"[{','.join(found[1].replace(',', ' ').split())}]", text)
    return ast.parse(text.strip(), mode="eval").body
