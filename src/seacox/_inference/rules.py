"""Point sets in the standardised coordinates z of the estimated hyperparameters, which number one or two."""

import math
from functools import cache

import numpy as np

from seacox._arrays import Array

# A quadratic through the rule's points says little about what lies much farther out.
_TRUSTED_RADIUS = 2.8


class Rule:
    """The centre and a ring. It integrates quartics against N(0, I), and its values determine a quadratic."""

    def __init__(self, dimensions: int, ring: int) -> None:
        if dimensions == 1:
            self.points = math.sqrt(3) * np.array([[0.0], [-1.0], [1.0]])
            weights = np.array([2 / 3, 1 / 6, 1 / 6])
        else:
            angles = 2 * np.pi * np.arange(ring) / ring
            self.points = np.vstack([np.zeros(2), 2 * np.column_stack([np.cos(angles), np.sin(angles)])])
            weights = np.array([0.5] + [0.5 / ring] * ring)
        # The volume that each point stands for, so that any density near N(0, I) can be integrated.
        log_normal = -0.5 * (self.points**2).sum(axis=1) - dimensions / 2 * math.log(2 * math.pi)
        self.log_volumes = np.log(weights) - log_normal
        self._coefficients = np.linalg.pinv(_quadratic_terms(self.points))

    def derivatives(self, values: Array) -> tuple[Array, Array]:
        """The gradient and Hessian at the centre of the quadratic through `values`."""
        dimensions = self.points.shape[1]
        coefficients = self._coefficients @ values
        return coefficients[1 : 1 + dimensions], 2 * coefficients[1 + dimensions :].reshape(dimensions, dimensions)

    def interpolation(self, z: Array) -> Array:
        """The matrix that carries values at the rule's points to the points z. It is flat past a trusted radius."""
        radius = np.sqrt((z * z).sum(axis=1, keepdims=True))
        return _quadratic_terms(z * (_TRUSTED_RADIUS / np.maximum(radius, _TRUSTED_RADIUS))) @ self._coefficients


@cache
def rule_for(dimensions: int, ring: int) -> Rule:
    return Rule(dimensions, ring)


def _quadratic_terms(z: Array) -> Array:
    # The cross term stands twice, and the pseudo-inverse shares its coefficient evenly, as a Hessian does.
    return np.concatenate([np.ones((len(z), 1)), z, (z[:, :, None] * z[:, None, :]).reshape(len(z), -1)], axis=1)


class Lattice:
    """Even points that cover z: hexagonal in two dimensions. A cell is named by integer steps, as a complex number."""

    def __init__(self, dimensions: int) -> None:
        self.step = 0.75 if dimensions == 1 else 1.15
        self._basis = self.step * np.array([[1.0, 0.0], [0.5, math.sqrt(0.75)]])[:, :dimensions]
        self.neighbours: tuple[complex, ...] = (1, -1) if dimensions == 1 else (1, -1, 1j, -1j, 1 - 1j, 1j - 1)
        self.log_volume = math.log(np.linalg.det(self._basis[:dimensions]))
        self.core: list[complex] = [0j]
        for _ in range(5 if dimensions == 1 else 3):
            self.core += self.around(self.core, set(self.core))

    def around(self, cells: list[complex], seen: set[complex]) -> list[complex]:
        """The cells' neighbours that are not yet seen, in a fixed order."""
        return [
            new for new in dict.fromkeys(cell + step for cell in cells for step in self.neighbours) if new not in seen
        ]

    def points(self, cells: list[complex]) -> Array:
        return np.array(cells).view(np.float64).reshape(-1, 2) @ self._basis


@cache
def lattice_for(dimensions: int) -> Lattice:
    return Lattice(dimensions)
