"""The number in one cell of text. An expression is parsed here, and never handed to Python."""

import math
import re
from fractions import Fraction

Number = Fraction | float

PLAIN = re.compile(r"[+-]?[.,]?[0-9][0-9.,/]*([eEdD][+-]?[0-9]+)?")
NUMBER_LIKE = re.compile(r"[(+-]*([.,]?[0-9]|#|sqrt|√|(nan|inf|pi)\b)", re.IGNORECASE)
GROUPED = {mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}([{mark}][0-9]{{3}})+") for mark in ".,"}
UNSIGNED = r"(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
ELISION = re.compile(r"\.\.|[…⋮⋱⋯]|<<[0-9]+>>")
ELIDED = "the printout leaves entries out; print all of them, or save the matrix as CSV"

_DECIMAL = re.compile(r"[+-]?(?P<digits>[0-9]+(\.[0-9]*)?|\.[0-9]+)([eEdD](?P<power>[+-]?0*[0-9]{1,3}))?")
# 1+2j, (1+2j), 1+2i, 2im, 1+i, 1+2*I, and 1+-2j from old NumPy
_COMPLEX = re.compile(rf"\(?(?:([+-]?{UNSIGNED}) *(?=[+-]))?(\+-|[+-]?) *({UNSIGNED})? ?\*?(?:im|[ijIJ])\)?")
_FRACTION = re.compile(r"[+-]?[0-9]+/0*[1-9][0-9]*")
_TOKEN = re.compile(r"[0-9.]+(?:e[+-]?[0-9]+)?|sqrt|pi|\*\*|\S")
_MAX_DIGITS = 700
_MAX_EXPRESSION = 120  # characters; this also bounds the depth of the parser
_MAX_POWER_BITS = 4096
_TYPED_DIGITS = 12  # a decimal with more digits is a rounded float, not an exact value


def _decimal(text: str) -> Number | None:
    if not (match := _DECIMAL.fullmatch(text)):
        return None
    text = text.lower().replace("d", "e")
    is_long = len(match["digits"].replace(".", "").strip("0")) > _TYPED_DIGITS
    return float(text) if is_long and text.partition(".")[2].strip("0") else Fraction(text)


def _root(value: Number) -> Number:
    """The square root, exact where it is rational."""
    if isinstance(value, Fraction):
        root = Fraction(math.isqrt(value.numerator), math.isqrt(value.denominator))
        if root * root == value:
            return root
    return math.sqrt(value)


def _power(base: Number, exponent: Number) -> Number:
    if abs(exponent) == 0.5:
        return _root(base) if exponent > 0 else 1 / _root(base)
    if isinstance(base, Fraction) and isinstance(exponent, Fraction) and exponent.denominator == 1:
        if abs(exponent) * max(abs(base.numerator), base.denominator).bit_length() > _MAX_POWER_BITS:
            raise OverflowError
        return base**exponent.numerator
    return math.pow(base, exponent)


class _Expression:
    """Recursive descent over + - * / ^, parentheses, sqrt and pi."""

    def __init__(self, text: str) -> None:
        self._tokens = ["", *reversed(_TOKEN.findall(text))]  # the next token is the last

    def _take(self, *wanted: str) -> str:
        return self._tokens.pop() if self._tokens[-1] in wanted else ""

    def value(self) -> Number:
        value = self._sum()
        if self._tokens != [""]:
            raise ValueError
        return value

    def _sum(self) -> Number:
        value = self._product()
        while sign := self._take("+", "-"):
            value += self._product() * (1 if sign == "+" else -1)
        return value

    def _product(self) -> Number:
        value = self._factor()
        while (operator := self._take("*", "/")) or self._tokens[-1] in ("sqrt", "pi", "("):
            value = value / self._factor() if operator == "/" else value * self._factor()
        return value

    def _factor(self) -> Number:
        if sign := self._take("+", "-"):
            return self._factor() * (1 if sign == "+" else -1)
        base = self._atom()
        return _power(base, self._factor()) if self._take("^", "**") else base

    def _atom(self) -> Number:
        if self._take("sqrt"):
            return _root(self._atom())
        if self._take("pi"):
            return math.pi
        if self._take("("):
            value = self._sum()
            if not self._take(")"):
                raise ValueError
            return value
        if (literal := _decimal(self._tokens.pop())) is None:
            raise ValueError
        return literal


def _expression(text: str) -> Number | None:
    text = text.lower().replace("√", "sqrt").replace("π", "pi")
    # Require an operator or a root: 1-2 may be a range, 1/2/2024 a date, and (3) an accountant's -3.
    if len(text) > _MAX_EXPRESSION or not re.search(r"sqrt|pi|[*^]|^[^/]*/[^/]*$", text):
        return None
    if re.search(r"/[0-9.]+(sqrt|pi|\()", text):  # people and programs disagree on 1/2√3
        return None
    try:
        value = _Expression(text).value()
        return value if math.isfinite(value) else None
    except (ValueError, ArithmeticError):
        return None


def number(cell: str, mark: str = ".") -> Number | None:
    """The value of a cell whose decimal mark is ``mark``, exact where the text is; ``None`` if it has none.

    >>> number("3/2"), number("0,25", ","), number("sqrt(9)/2"), number("one")
    (Fraction(3, 2), Fraction(1, 4), Fraction(3, 2), None)
    """
    other = "," if mark == "." else "."
    whole, point, rest = cell.partition(mark)
    if GROUPED[other].fullmatch(whole):
        whole = whole.replace(other, "")
    if other in whole + rest or len(cell) > _MAX_DIGITS:
        return None
    text = whole + "." * len(point) + rest
    if _FRACTION.fullmatch(text):
        return Fraction(text)
    value = _decimal(text)
    return _expression(text) if value is None else value


def complaint(cell: str, if_empty: str, remedy: str) -> str:
    """Why a cell has no number, and what to do about it."""
    if not cell:
        return f"the cell is empty; {if_empty}"
    return ELIDED if ELISION.match(cell) else f"{cell!r:.40} is not a number; {remedy}"


def complex_parts(cell: str) -> tuple[str, str] | None:
    """The real and the imaginary part of a cell such as ``1-2j``, still as text."""
    match = _COMPLEX.fullmatch(cell)
    return match and (match[1] or "0", match[2][-1:] + (match[3] or "1"))


def digits(cell: str) -> tuple[int, int] | None:
    """How many significant digits a decimal shows, and the power of ten of the last one."""
    if not (match := _DECIMAL.fullmatch(cell.replace(",", "."))):
        return None
    whole, _, decimals = match["digits"].partition(".")
    return len((whole + decimals).lstrip("0")), int(match["power"] or 0) - len(decimals)
