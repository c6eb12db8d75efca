"""The posterior of θ = (log range, log sigma), and the few Gaussians whose mixture integrates over it.

A small design is moved and reshaped until the log posterior on it looks like a standard normal's. A lattice about
it then surveys the true shape, with its skew and tails. Where the posterior is narrow, the design's points are the
mixture. Where the data say little about θ, so few points misjudge the rate, and the lattice's points are.
"""

import math
from typing import NamedTuple

import numpy as np

from seacox._arrays import Array
from seacox._errors import SeacoxError
from seacox._inference.gaussians import Conditioner, Gaussians, Specification, normalised
from seacox._inference.observations import Observations
from seacox._inference.rules import Rule, lattice_for, rule_for

# How near each solve comes to its evidence, in nats.
_EXPLORING, _FINAL, _FIXED = 2e-2, 2e-3, 1e-7
_FIRST_SD, _GREATEST_SD = 0.3, 2.0
_ROUNDS = 30
_SURVEY_DEPTH = 5.5  # the lattice spreads from every point whose log density is within this of the best
_SURVEY_POINTS = 500
_NARROW_SD = 0.6
_LEAST_WEIGHT = 0.012  # of a lattice point in the mixture; lighter ones are thinned out
# A large region's survey would cost most of its fit. Where θ is narrow it reads the design's quadratic instead.
_SURVEYED_REGION_NODES = 2500
# An update searches again once the change in log density has this sd over the mixture.
_GREATEST_DRIFT = 0.7


class Design(NamedTuple):
    """θ = centre + z @ axes, at a rule's points z."""

    centre: Array  # (2,)
    axes: Array  # (estimated, 2)


class Survey(NamedTuple):
    """The posterior of θ on a lattice, as it stood when the design was laid."""

    theta: Array  # (points, 2)
    fields: Array  # (points, 2): the range and sigma that each θ stands for
    log_mass: Array  # (points,), which sum to the marginal likelihood
    blur: Array  # (2,): the sd in θ that smooths the lattice out


class Posterior(NamedTuple):
    gaussians: Gaussians
    design: Design
    survey: Survey
    laid_evidence: Array  # the Gaussians' evidence when the design was laid
    laid_weights: Array  # and their weights then
    settled: bool  # whether the search for θ converged

    def weights(self) -> Array:
        return normalised(np.log(self.laid_weights) + (self.gaussians.evidence - self.laid_evidence))[0]

    def surveyed_log_mass(self, specification: Specification) -> Array:
        """The survey, tilted by what updates have changed since."""
        change = self.gaussians.evidence - self.laid_evidence
        if len(change) == len(self.survey.theta):
            return self.survey.log_mass + change
        z = _standardised(self.design, self.survey.theta)
        return self.survey.log_mass + _rule(specification).interpolation(z) @ change


def infer(specification: Specification, observations: Observations) -> Posterior:
    """The posterior, from nothing."""
    conditioner, prior = Conditioner(specification, observations), specification.prior
    design = Design(prior.first_guess, _FIRST_SD * np.eye(2)[list(prior.estimated)])
    start = observations.rough_log_rate()[None]
    if not prior.estimated:
        return _at_one_point(specification, conditioner, design, start, settled=True)
    first = conditioner.solve(conditioner.fields(design.centre[None]), start, 10 * _EXPLORING)
    return _estimate(specification, conditioner, design, conditioner.restart(first))


def revise(specification: Specification, observations: Observations, last: Posterior) -> Posterior:
    """The posterior, from that of similar observations."""
    conditioner = Conditioner(specification, observations)
    start = conditioner.restart(last.gaussians)
    if not specification.prior.estimated:
        return _at_one_point(specification, conditioner, last.design, start, settled=True)
    if specification.hyperparameters == "mode":
        return _estimate(specification, conditioner, last.design, start)
    gaussians = conditioner.solve(last.gaussians.fields, start, _FINAL)
    if not gaussians.converged:
        return infer(specification, observations)
    change = gaussians.evidence - last.laid_evidence
    change -= last.laid_weights @ change
    if last.laid_weights @ (change * change) < _GREATEST_DRIFT**2:
        return Posterior(gaussians, *last[1:])
    return _estimate(specification, conditioner, last.design, last.laid_weights[None] @ conditioner.restart(gaussians))


def _rule(specification: Specification) -> Rule:
    # On a line, eight points fill the kernel's vector lanes twice, so they cost no more than six.
    return rule_for(len(specification.prior.estimated), 7 if specification.domain._dimension == 1 else 5)


def _standardised(design: Design, theta: Array) -> Array:
    axes = design.axes
    return (theta - design.centre) @ (np.linalg.inv(axes) if len(axes) == 2 else axes.T / (axes @ axes.T))


class _Explorer:
    """Evaluates the log posterior of θ, and starts each solve from the last design's solutions."""

    def __init__(self, specification: Specification, conditioner: Conditioner, design: Design, start: Array) -> None:
        self.conditioner, self.prior, self.rule = conditioner, specification.prior, _rule(specification)
        self.design = design
        self._log_rates = np.broadcast_to(start, (len(self.rule.points), start.shape[1]))

    def start_at(self, theta: Array) -> Array:
        return self.rule.interpolation(_standardised(self.design, theta)) @ self._log_rates

    def evaluate(self, theta: Array, tolerance: float) -> tuple[Gaussians, Array]:
        gaussians = self.conditioner.solve(self.conditioner.fields(theta), self.start_at(theta), tolerance)
        return gaussians, gaussians.evidence + self.prior.log_density(theta)

    def lay(self, design: Design, tolerance: float) -> None:
        self.gaussians, self.heights = self.evaluate(design.centre + self.rule.points @ design.axes, tolerance)
        _require_finite(self.gaussians)
        self.design, self._log_rates = design, self.conditioner.restart(self.gaussians)

    def search(self, design: Design, tolerance: float, width: float, precision: float) -> tuple[Design, bool]:
        """Newton's method on the design's quadratic. Returns the normal that it implies, and whether it settled.

        The design spans `width` of that normal's sd, and stops within `precision` sd of its centre.
        """
        for round_number in range(_ROUNDS):
            self.lay(Design(design.centre, width * design.axes), tolerance)
            gradient, hessian = self.rule.derivatives(self.heights)
            curvatures, directions = np.linalg.eigh(-hessian / width**2)
            axes = directions.T @ design.axes
            curvatures = np.maximum(curvatures, np.maximum(0.2, (axes * axes).sum(axis=1) / _GREATEST_SD**2))
            step = directions.T @ gradient / (width * curvatures)
            distance = math.sqrt(step**2 @ curvatures)
            settled = distance < precision and all(0.5 < curvature < 2 for curvature in curvatures.tolist())
            # Far from normal, the design can swing between two shapes. Ever shorter moves end that.
            share = 1.0 if settled else min(1.0, 3 / (round_number + 1) ** 0.75)
            move = share * step @ axes
            move /= max(1.0, math.hypot(*move))
            design = Design(design.centre + move, axes / np.minimum(curvatures, 25.0)[:, None] ** (share / 2))
            if settled:
                break
        return design, settled

    def survey(self, design: Design, exact: bool) -> tuple[Survey, bool]:
        """The lattice about `design`, spread until it holds the posterior, and whether it does."""
        lattice = lattice_for(len(design.axes))
        cells, seen, best = lattice.core, set(lattice.core), -math.inf
        thetas, heights = [], []
        while cells and len(seen) <= _SURVEY_POINTS:
            z = lattice.points(cells)
            thetas.append(design.centre + z @ design.axes)
            if exact:
                heights.append(self.evaluate(thetas[-1], _EXPLORING)[1])
            else:
                peak = self.rule.interpolation(_standardised(self.design, design.centre[None])) @ self.heights
                heights.append(peak - 0.5 * (z * z).sum(axis=1))
            best = max(best, heights[-1].max())
            high = [
                cell for cell, height in zip(cells, heights[-1].tolist(), strict=True) if height > best - _SURVEY_DEPTH
            ]
            cells = lattice.around(high, seen)
            seen.update(cells)
        theta, gram = np.concatenate(thetas), design.axes.T @ design.axes
        log_volume = lattice.log_volume + 0.5 * math.log(np.linalg.det(design.axes @ design.axes.T))
        blur = 0.5 * lattice.step * np.sqrt(gram.diagonal())
        return Survey(theta, self.conditioner.fields(theta), np.concatenate(heights) + log_volume, blur), not cells


def _estimate(specification: Specification, conditioner: Conditioner, design: Design, start: Array) -> Posterior:
    explorer = _Explorer(specification, conditioner, design, start)
    domain = specification.domain
    if specification.hyperparameters == "mode":
        design, _ = explorer.search(design, _EXPLORING, width=1.0, precision=1.0)
        design, settled = explorer.search(design, 1e-5, width=0.2, precision=0.05)
        return _at_one_point(specification, conditioner, design, explorer.start_at(design.centre[None]), settled)
    design, settled = explorer.search(design, _EXPLORING, width=1.0, precision=0.5)
    small = domain._dimension == 1 or len(domain.nodes) <= _SURVEYED_REGION_NODES
    exact = small or not settled or (design.axes**2).sum(axis=0).max() > _NARROW_SD**2
    survey, covered = explorer.survey(design, exact)
    mass, _ = normalised(survey.log_mass)
    if exact and (mass @ (survey.theta - mass @ survey.theta) ** 2).max() > _NARROW_SD**2:
        survey = _thinned(survey)
        gaussians, _ = explorer.evaluate(survey.theta, _FINAL)
        _require_finite(gaussians)
        log_weights = survey.log_mass
    else:
        if small:
            explorer.lay(design, _FINAL)
        gaussians, log_weights = explorer.gaussians, explorer.rule.log_volumes + explorer.heights
    weights = np.maximum(normalised(log_weights)[0], 1e-300)
    return Posterior(gaussians, explorer.design, survey, gaussians.evidence, weights, covered)


def _thinned(survey: Survey) -> Survey:
    """The heavy points, and an even sample of the light ones, in order of sigma, that takes over their mass."""
    weights, log_total = normalised(survey.log_mass)
    order = np.argsort(survey.theta[:, 1] + 1e-3 * survey.theta[:, 0], kind="stable")
    chances = np.minimum(weights[order] / _LEAST_WEIGHT, 1.0)
    kept = order[np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0.0) > 0]
    mass = np.maximum(weights[kept], _LEAST_WEIGHT)
    return Survey(survey.theta[kept], survey.fields[kept], np.log(mass / mass.sum()) + log_total, survey.blur)


def _at_one_point(
    specification: Specification, conditioner: Conditioner, design: Design, start: Array, settled: bool
) -> Posterior:
    theta = design.centre[None]
    gaussians = conditioner.solve(conditioner.fields(theta), start, _FIXED)
    _require_finite(gaussians)
    survey = Survey(theta, gaussians.fields, gaussians.evidence, np.zeros(2))
    return Posterior(gaussians, design, survey, gaussians.evidence, np.ones(1), settled)


def _require_finite(gaussians: Gaussians) -> None:
    if not math.isfinite(gaussians.evidence.sum()):
        field_range, sigma = gaussians.fields[np.argmin(gaussians.evidence)]
        raise SeacoxError(
            f"the fit broke down at range {field_range:.3g} km and sigma {sigma:.3g}. "
            "Fix them with Matern(range=..., sigma=...), or use a finer mesh."
        )
