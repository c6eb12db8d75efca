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

    def tails(self, count: int) -> tuple[float, float]:
        """The chance of `count` or more, and of `count` or fewer. Each keeps its digits when it is tiny."""
        if count < 0 or self.mean == 0:
            return float(count <= 0), float(count >= 0)
        shape, total = self.shape, self.mean + self.shape
        ways = math.lgamma(count + shape) - math.lgamma(shape) - math.lgamma(count + 1)
        log_chance = ways + count * (math.log(self.mean) - math.log(total)) - shape * math.log1p(self.mean / shape)
        exactly = math.exp(min(log_chance, 0))
        if count == 0:
            return 1.0, exactly
        # Each tail is an incomplete beta function, whose fraction converges quickly on its own side of the mean.
        if self.mean * (shape + 1) < shape * (count + 1):
            above = min(exactly / _continued_fraction(count, shape, self.mean / total), 1.0)
            return above, min(1 - above + exactly, 1.0)
        fewer = min(exactly * count / (shape * _continued_fraction(shape, count, shape / total)), 1.0)
        return 1 - fewer, min(fewer + exactly, 1.0)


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
