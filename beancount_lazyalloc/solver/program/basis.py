"""Exact linear algebra in integers, for sparse matrices.

Edmonds' integer-preserving pivot keeps the inverse of a simplex basis as integers over one
denominator, the basis's determinant. Each entry is then a minor of the matrix, so the division in
a pivot is always exact and no fraction has to be reduced. Where each fund lies in one class the
matrix is a network's, the determinant stays 1, and a pivot touches few entries.
"""

from collections.abc import Iterable
from math import gcd, lcm

Vector = dict[int, int]


class Inverse:
    """The inverse of a basis that starts as minus the identity.

    Attributes:
        columns: For each row of the program, the numerators by slot of the basis.
    """

    def __init__(self, size: int) -> None:
        self.columns: list[Vector] = [{row: -1} for row in range(size)]
        self.denominator = 1

    def times(self, column: Iterable[tuple[int, int]]) -> Vector:
        """The numerators of the inverse times a column, by slot."""
        product: Vector = {}
        for row, factor in column:
            for slot, entry in self.columns[row].items():
                product[slot] = product.get(slot, 0) + factor * entry
        return {slot: entry for slot, entry in product.items() if entry}

    def multipliers(self, costs: Vector) -> list[int]:
        """The numerators of the simplex multipliers, given the basic variables' costs by slot."""
        found = []
        for column in self.columns:
            total = 0
            for slot, entry in column.items():
                if slot in costs:
                    total += costs[slot] * entry
            found.append(total)
        return found

    def pivot(self, slot: int, entering: Vector) -> None:
        """Put a column, given as `times` returns it, into a slot of the basis."""
        old, new = self.denominator, abs(entering[slot])
        sign = 1 if entering[slot] > 0 else -1
        for row, column in enumerate(self.columns):
            if slot in column:
                factor = sign * column[slot]
                merged = {key: entry * new for key, entry in column.items()}
                for key, entry in entering.items():
                    merged[key] = merged.get(key, 0) - factor * entry
                merged[slot] = factor * old
                self.columns[row] = {key: entry // old for key, entry in merged.items() if entry}
            elif new != old:
                self.columns[row] = {key: entry * new // old for key, entry in column.items()}
        self.denominator = new


def solve_definite(matrix: dict[int, Vector], right: Vector) -> tuple[Vector, int]:
    """Solve a positive definite system by Gauss-Jordan elimination, which spoils both arguments.

    Returns the numerators and their common denominator.
    """
    coupled = [key for key, row in matrix.items() if len(row) > 1]
    for key in coupled:
        row = matrix[key]
        for other in coupled:
            if other != key and key in matrix[other]:
                common = gcd(row[key], matrix[other][key])
                keep, take = row[key] // common, matrix[other][key] // common
                merged = {name: entry * keep for name, entry in matrix[other].items()}
                for name, entry in row.items():
                    merged[name] = merged.get(name, 0) - take * entry
                side = right[other] * keep - take * right[key]
                common = gcd(side, *merged.values())
                matrix[other] = {name: entry // common for name, entry in merged.items() if entry}
                right[other] = side // common
    bottoms = {}
    for key, row in matrix.items():
        common = gcd(right[key], row[key])
        right[key] //= common
        bottoms[key] = row[key] // common
    denominator = lcm(*bottoms.values())
    return {key: right[key] * (denominator // bottoms[key]) for key in matrix}, denominator
