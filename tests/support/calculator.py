"""Exact arithmetic on fractions, sharing no code with the product."""

import ast
import math
import operator
from decimal import Context, Decimal
from fractions import Fraction


def cut(x, places):
    return Fraction(math.trunc(Fraction(x) * 10 ** int(places)), 10 ** int(places))


def half_up(x, places):
    return cut(Fraction(x) + Fraction(1 if x > 0 else -1, 2 * 10 ** int(places)), places)


def _power(base, exponent):
    wide = Context(prec=60)
    base, exponent = (wide.divide(Decimal(x.numerator), x.denominator) for x in (base, exponent))
    return Fraction(wide.power(base, exponent))


_FUNCTIONS = {"cut": cut, "round": half_up, "min": min, "max": max}
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: _power,
}


def calculate(figures):
    """What an analyst gets by keying in one line of an event's working."""

    def value(node):
        match node:
            case ast.Constant():
                return Fraction(figures[node.col_offset : node.end_col_offset])
            case ast.UnaryOp(op=ast.USub()):
                return -value(node.operand)
            case ast.BinOp():
                return _OPERATORS[type(node.op)](value(node.left), value(node.right))
        return _FUNCTIONS[node.func.id](*map(value, node.args))

    return value(ast.parse(figures, mode="eval").body)
