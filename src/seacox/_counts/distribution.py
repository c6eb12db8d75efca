"""The count in one window: Poisson, with a mean that is itself gamma distributed."""

import math
from dataclasses import dataclass

# Below this the distribution is Poisson for any real count, and the log-gamma differences lose their digits.
_LEAST_DISPERSION = 1e-8
_MAX_TERMS = 100_000


@dataclass(frozen=True)
class CountDistribution:
    """The negative binomial with this mean and the variance mean + dispersion · mean²."""

    mean: float
    dispersion: float

    @property
    def sd(self) -> float:
        return math.sqrt(self.mean) * math.sqrt(1 + self.dispersion * self.mean)

    @property
    def shape(self) -> float:
        """The shape of the gamma multiplier on the mean."""
        return 1 / max(self.dispersion, _LEAST_DISPERSION)

    def at_least(self, count: int) -> float:
        if count <= 0 or self.mean == 0:
            return float(count <= 0)
        total = self.mean + self.shape
        return _incomplete_beta(count, self.shape, self.mean / total, self.shape / total)

    def at_most(self, count: int) -> float:
        if count < 0 or self.mean == 0:
            return float(count >= 0)
        total = self.mean + self.shape
        return _incomplete_beta(self.shape, count + 1, self.shape / total, self.mean / total)


def _incomplete_beta(a: float, b: float, x: float, rest: float) -> float:
    """The regularised Iₓ(a, b). `rest` is 1 − x, given apart so that both tails keep their digits."""
    if x == 0 or rest == 0:
        return float(rest == 0)
    log_x, log_rest = (math.log(x), math.log1p(-x)) if x < rest else (math.log1p(-rest), math.log(rest))
    front = math.exp(min(math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b) + a * log_x + b * log_rest, 700))
    # The fraction converges quickly only below the beta distribution's mean.
    if x * (b + 1) < rest * (a + 1):
        return min(front / (a * _continued_fraction(a, b, x)), 1.0)
    return max(1 - front / (b * _continued_fraction(b, a, rest)), 0.0)


def _continued_fraction(a: float, b: float, x: float) -> float:
    """1 + d₁/(1 + d₂/(1 + …)) of the incomplete beta function, by Lentz's method."""
    value, upper, lower = 1.0, 1.0, 0.0
    for term in range(1, _MAX_TERMS):
        m = term // 2
        numerator = -(a + m) * (a + b + m) if term % 2 else m * (b - m)
        d = numerator * x / ((a + term - 1) * (a + term))
        lower = 1 / (1 + d * lower or 1e-300)
        upper = 1 + d / upper or 1e-300
        value *= upper * lower
        if term % 2 and abs(upper * lower - 1) < 1e-13:
            break
    return value
