"""The terms of a polynomial in several variables, and the order in which the data ask for them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...fitting.model import bad_option
from ...fitting.rows import Array

# One power for each variable.
Term = tuple[float, ...]

_MOST_TERMS = 48
_INDEPENDENT = 1e-6


def name_of(term: Sequence[float]) -> str:
    return "a" + "".join("h" if power % 1 else str(int(power)) for power in term)


def parse_terms(names: Sequence[str], variables: Sequence[str]) -> list[Term]:
    for name in names:
        if not re.fullmatch(rf"a[0-9h]{{{len(variables)}}}", name):
            wanted = f"names such as a{'0' * (len(variables) - 1)}1, with a power for each of "
            raise bad_option("terms", f"takes {wanted}{', '.join(variables)}; not {name!r}.")
    return sorted({tuple(1.5 if digit == "h" else int(digit) for digit in name[1:]) for name in names})


def design_of(terms: Sequence[Sequence[float]], variables: Sequence[Array]) -> Array:
    def raised(values: Array, power: float) -> Array:
        # A slope at zero concentration is found from both sides of it.
        return np.abs(values) ** power if power % 1 else values ** int(power)

    powers = [{p: raised(each, p) for p in {term[k] for term in terms}} for k, each in enumerate(variables)]
    return np.column_stack([np.prod([powers[k][p] for k, p in enumerate(term)], axis=0) for term in terms])


def parents(term: Term) -> Iterator[Term]:
    """A term needs these lower ones, or the curve would depend on the origin of the variables."""
    for place, power in enumerate(term):
        if power:
            yield (*term[:place], 1 if power % 1 else power - 1, *term[place + 1 :])


@dataclass(frozen=True, eq=False)
class Axis:
    """A variable, as the search for terms sees it."""

    values: Array
    nominal: Array
    """Without the jitter round set values, which fixes no term."""
    highest: int
    half_power: bool = False
    lowest: int = 1

    def raised(self, power: float, nominal: bool) -> Array:
        values = self.nominal if nominal else self.values
        if power % 1:
            return np.abs(values / self.values.max()) ** power
        low, high = self.values.min(), self.values.max()
        return ((2 * values - low - high) / (high - low or 1.0)) ** int(power)


class _Basis:
    """Orthonormal columns, and what the waiting columns have outside them."""

    def __init__(self, count: int) -> None:
        self._columns = np.empty((count, 0))
        self.waiting: dict[Term, Array] = {}

    def offer(self, term: Term, column: Array) -> None:
        self.waiting[term] = self._outside(column / (np.linalg.norm(column) or 1.0))

    def take(self, term: Term) -> Array:
        new = self._outside(self.waiting.pop(term))
        new /= np.linalg.norm(new)
        self._columns = np.column_stack([self._columns, new])
        self.waiting = {other: rest - new * (new @ rest) for other, rest in self.waiting.items()}
        return new

    def _outside(self, column: Array) -> Array:
        return column - self._columns @ (self._columns.T @ column)


def forward_selection(
    axes: Sequence[Axis], values: Array, weights: Array, most: int
) -> tuple[list[Term], list[float], int]:
    """Terms in the order of their use, the sum of squares after each, and how many of them are obligatory."""
    count, zero = len(values), (0,) * len(axes)
    real, nominal, rest = _Basis(count), _Basis(count), values * weights
    powers = [[0, *range(1, axis.highest + 1), *([1.5] if axis.half_power else [])] for axis in axes]
    terms: list[Term] = []
    squares: list[float] = []

    def offer(term: Term) -> None:
        for basis, factor in ((real, weights), (nominal, 1.0)):
            columns = [axis.raised(power, basis is nominal) for axis, power in zip(axes, term, strict=True)]
            basis.offer(term, factor * np.prod(columns, axis=0))

    def is_new(term: Term) -> bool:
        return all(
            term in b.waiting and np.linalg.norm(b.waiting[term]) > _INDEPENDENT for b in (real, nominal)
        )

    def take(term: Term) -> None:
        nonlocal rest
        nominal.take(term)
        new = real.take(term)
        rest = rest - new * (new @ rest)
        terms.append(term)
        squares.append(float(rest @ rest))
        for place, allowed in enumerate(powers):
            for child in ((*term[:place], power, *term[place + 1 :]) for power in allowed):
                if child not in terms and child not in real.waiting and set(parents(child)) <= set(terms):
                    offer(child)

    offer(zero)
    take(zero)
    for power in range(1, max(axis.lowest for axis in axes) + 1):
        for place, axis in enumerate(axes):
            if power <= axis.lowest and is_new(term := (*zero[:place], power, *zero[place + 1 :])):
                take(term)
    obligatory = len(terms)
    while len(terms) < min(most, _MOST_TERMS) and (possible := list(filter(is_new, real.waiting))):
        take(
            max(
                possible, key=lambda term: abs(real.waiting[term] @ rest) / np.linalg.norm(real.waiting[term])
            )
        )
    return terms, squares, obligatory
