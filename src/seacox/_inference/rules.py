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
        self._coefficients = np.linalg.pinv(quadratic_terms(self.points))

    def derivatives(self, values: Array) -> tuple[Array, Array]:
        """The gradient and Hessian at the centre of the quadratic through `values`."""
        dimensions = self.points.shape[1]
        coefficients = self._coefficients @ values
        return coefficients[1 : 1 + dimensions], 2 * coefficients[1 + dimensions :].reshape(dimensions, dimensions)

    def interpolation(self, z: Array) -> Array:
        """The matrix that carries values at the rule's points to the points z. It is flat past a trusted radius."""
        radius = np.hypot.reduce(z, axis=1, keepdims=True, initial=0.0)
        return quadratic_terms(z * (_TRUSTED_RADIUS / np.maximum(radius, _TRUSTED_RADIUS))) @ self._coefficients


@cache
def rule_for(dimensions: int, ring: int) -> Rule:
    return Rule(dimensions, ring)


def quadratic_terms(z: Array) -> Array:
    # The cross term stands twice, and the pseudo-inverse shares its coefficient evenly, as a Hessian does.
    return np.concatenate([z[:, :1] ** 0, z, (z[:, :, None] * z[:, None, :]).reshape(len(z), -1)], axis=1)


class Lattice:
    """Even points that cover z, hexagonal in two dimensions, numbered outwards from the centre."""

    def __init__(self, rule: Rule, radius: int) -> None:
        dimensions = rule.points.shape[1]
        steps = np.arange(-radius, radius + 1)
        if dimensions == 1:
            self.step, first, second, core_radius = 0.75, steps, 0 * steps, 5
            moves = np.array([[1, 0], [-1, 0]])
        else:
            self.step, first, second, core_radius = 1.15, steps.repeat(len(steps)), np.tile(steps, len(steps)), 3
            moves = np.array([[1, 0], [-1, 0], [0, 1], [0, -1], [1, -1], [-1, 1]])
        ring = np.maximum(np.maximum(abs(first), abs(second)), abs(first + second))
        order = np.argsort(ring, kind="stable")[: np.count_nonzero(ring <= radius)]
        cells = np.column_stack([first, second])[order]
        basis = self.step * np.array([[1.0, 0.0], [0.5, math.sqrt(0.75)]])[:, :dimensions]
        self.points = cells @ basis
        self.log_volume = float(np.log(basis.diagonal()).sum())
        self.core = np.arange(np.count_nonzero(ring <= core_radius))
        self.from_rule = rule.interpolation(self.points)
        # A neighbour past the edge has the number len(points).
        numbers = np.full((2 * radius + 3, 2 * radius + 3), len(cells))
        numbers[cells[:, 0], cells[:, 1]] = np.arange(len(cells))
        self.neighbours = numbers[cells[:, :1] + moves[:, 0], cells[:, 1:] + moves[:, 1]]


@cache
def lattice_for(rule: Rule) -> Lattice:
    return Lattice(rule, radius=60 if rule.points.shape[1] == 1 else 20)
