"""A fitted rate."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seacox._arrays import Array, Seed, generator, non_negative, probability, read_only, whole_number
from seacox._domain import Domain
from seacox._errors import SeacoxWarning
from seacox._inference.draws import covariances, rate_draws, total_sd
from seacox._inference.gaussians import Specification
from seacox._inference.hyperparameters import Posterior, revise
from seacox._inference.observations import Observations, Surface
from seacox._inference.summaries import GREATEST_LOG, Parameter, Rate, Total

if TYPE_CHECKING:
    from seacox._counts import CountForecast, VesselWeights
    from seacox._files import PathLike

_LEAST_NODES_PER_RANGE = 3


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """The posterior of a rate of events, from `fit` or `load`. It never changes, and threads may share it."""

    _specification: Specification
    _observations: Observations
    _posterior: Posterior
    _forecast: "CountForecast | None" = None
    _given_vessel_weights: "VesselWeights | None" = None

    @property
    def domain(self) -> Domain:
        return self._specification.domain

    @property
    def backend(self) -> str:
        """The Cholesky back end of the fit: "banded", "cholmod" or "supernodal"."""
        return self._specification.backend

    @property
    def events(self) -> float:
        """How many events it has learned from, counted by weight."""
        return round(float(self._observations.counts.sum()), 9)

    @property
    def duration(self) -> float:
        """The hours observed."""
        return self._observations.hours

    @property
    def forecast(self) -> "CountForecast | None":
        """How counts vary from window to window, if the events had times."""
        return self._forecast

    @property
    def converged(self) -> bool:
        return self._posterior.settled and self._posterior.gaussians.converged

    @property
    def warnings(self) -> tuple[str, ...]:
        """The reasons to doubt this fit, if any. `fit` also raises each as a SeacoxWarning."""
        doubts = []
        if not self.converged:
            doubts.append("the fit did not converge. Fix range or sigma, give them tighter priors, or refine the mesh.")
        usual_range = math.exp(self._weights @ np.log(self._posterior.gaussians.fields[:, 0]))
        if usual_range < _LEAST_NODES_PER_RANGE * self.domain.spacing:
            doubts.append(
                f"the mesh is too coarse for the range of {usual_range:.3g} km: its nodes are "
                f"{self.domain.spacing:.3g} km apart, so narrow features are blurred. "
                f"Try a spacing of {usual_range / 6:.2g} km."
            )
        return tuple(doubts)

    def rate(self, points: ArrayLike) -> Rate:
        """The posterior of the rate at points in km, shape (m,) on a line and (m, 2) in a region."""
        means, log_variances = self.domain._interpolate(self._node_moments, self.domain._check(points, "points"))
        return Rate(self._weights, means, log_variances)

    @cached_property
    def total(self) -> Total:
        """The events per hour over the whole domain."""
        # Not a bound method: that would be a cycle, and keep each old model alive until Python's collector runs.
        parts = self._specification, self._posterior.gaussians, self._weights, self._node_moments[0]
        find_sd = partial(total_sd, *parts, self._observations.exposure)
        return Total(float(self._node_mean @ self.domain._node_weights), find_sd)

    @cached_property
    def range(self) -> Parameter:
        """The field's range in km."""
        return self._hyperparameter(0, self._specification.field.range)

    @cached_property
    def sigma(self) -> Parameter:
        """The field's standard deviation."""
        return self._hyperparameter(1, self._specification.field.sigma)

    @property
    def coefficients(self) -> dict[str, Parameter]:
        """The change in the log rate for one unit of each covariate."""
        return dict(self._coefficients)

    @property
    def log_marginal_likelihood(self) -> float:
        """The log density of the events under the model, for comparing models of the same events and exposure."""
        return self._posterior.log_marginal_likelihood()

    def sample(self, points: ArrayLike, size: int = 1, rng: Seed = None) -> Array:
        """Joint draws of the rate at the points, shape (size, m)."""
        checked = self.domain._check(points, "points")
        shape = whole_number(size, "size"), len(checked)
        return self._draws(shape, lambda rates: self.domain._interpolate(rates, checked), generator(rng))

    def update(
        self,
        positions: ArrayLike = (),
        duration: float = 0.0,
        *,
        weights: ArrayLike | None = None,
        exposure: Surface | None = None,
        forget: float = 1.0,
    ) -> "Model":
        """A new model that has also seen these events in `duration` more hours. It starts from this solution.

        `weights` and `exposure` are as in `fit`. All that was seen before is first multiplied by `forget`, from 0 to 1.
        """
        added = self._observe(positions, duration, weights, exposure)
        return self._revised(self._observations.plus(added, probability(forget, "forget")))

    def remove(
        self,
        positions: ArrayLike = (),
        duration: float = 0.0,
        *,
        weights: ArrayLike | None = None,
        exposure: Surface | None = None,
    ) -> "Model":
        """A new model without events and hours that this one has seen, as for a sliding window."""
        return self._revised(self._observations.minus(self._observe(positions, duration, weights, exposure)))

    def save(self, path: "PathLike") -> None:
        """Write the model to an .npz file, whole or not at all. `seacox.load` reads it."""
        from seacox._inference.storage import save

        save(self, path)

    def __repr__(self) -> str:
        return (
            f"Model({self.events:.6g} events in {self.duration:.6g} h on {self.domain!r}: "
            f"{self.total.mean:.4g} an hour, range {self.range.quantile(0.5):.3g} km, "
            f"sigma {self.sigma.quantile(0.5):.3g}{'' if self.converged else ', not converged'})"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Model._from_arrays, (self._to_arrays(),)

    # What follows is shared within the package.

    @cached_property
    def _weights(self) -> Array:
        return self._posterior.weights()

    @cached_property
    def _node_moments(self) -> Array:
        """Each Gaussian's mean rate and log variance at the nodes, shape (2, K, nodes)."""
        gaussians = self._posterior.gaussians
        log_rates = np.maximum(gaussians.mean + 0.5 * gaussians.variance, -GREATEST_LOG)
        return np.array([np.exp(np.minimum(log_rates, GREATEST_LOG / 2)), gaussians.variance])

    @cached_property
    def _node_mean(self) -> Array:
        return read_only(self._weights @ self._node_moments[0])

    @cached_property
    def _vessel_weights(self) -> "VesselWeights":
        from seacox._counts import VesselWeights

        return self._given_vessel_weights or VesselWeights()

    def _node_draws(self, size: int, rng: "np.random.Generator") -> Array:
        return self._draws((size, len(self._node_mean)), lambda rates: rates, rng)

    def _total_draws(self, size: int, rng: "np.random.Generator") -> Array:
        weights = self.domain._node_weights
        return self._draws((size,), lambda rates: rates @ weights, rng)

    def _to_arrays(self) -> dict[str, NDArray[Any]]:
        from seacox._inference.storage import to_arrays

        return to_arrays(self)

    @staticmethod
    def _from_arrays(arrays: Mapping[str, NDArray[Any]]) -> "Model":
        from seacox._inference.storage import from_arrays

        return from_arrays(arrays)

    def _warn(self) -> None:
        for doubt in self.warnings:
            warnings.warn(doubt, SeacoxWarning, stacklevel=3)

    def _observe(
        self, positions: ArrayLike, duration: float, weights: ArrayLike | None, exposure: Surface | None
    ) -> Observations:
        hours = non_negative(duration, "duration")
        return Observations.of(self.domain, self.domain._check(positions), hours, weights, exposure)

    def _revised(self, observations: Observations) -> "Model":
        posterior = revise(self._specification, observations.checked(), self._posterior)
        model = Model(self._specification, observations, posterior, self._forecast, self._given_vessel_weights)
        if not model.converged:
            model._warn()
        return model

    def _draws(self, shape: tuple[int, ...], reduce: Any, rng: "np.random.Generator") -> Array:
        return rate_draws(self._specification, self._posterior.gaussians, self._weights, shape, reduce, rng)

    def _hyperparameter(self, index: int, fixed: float | None) -> Parameter:
        survey = self._posterior.survey
        values = survey.fields[:, index] if fixed is None else np.array([fixed])
        return Parameter.of_lattice(self._posterior.survey_weights(), values, survey.blur[index])

    @cached_property
    def _coefficients(self) -> dict[str, Parameter]:
        rows, names, scales = self._specification.covariates
        if not names:
            return {}
        gaussians = self._posterior.gaussians
        means, variances = np.empty((2, len(rows), len(self._weights)))
        for k, covariance in covariances(self._specification, gaussians, np.ones(len(self._weights))):
            # The right side of the mean's equation, as it stands at the solution.
            score = self._observations.counts + gaussians.curvature[k] * (gaussians.mean[k] - 1)
            means[:, k] = covariance.of_effects @ (covariance.unexplained @ score)
            variances[:, k] = covariance.of_effects.diagonal()
        return {
            name: Parameter.of_mixture(self._weights, mean / scale, variance / scale**2)
            for name, scale, mean, variance in zip(names, scales, means[1:], variances[1:], strict=True)
        }
