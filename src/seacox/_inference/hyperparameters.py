"""The posterior of θ = (log range, log sigma), and the few Gaussians whose mixture integrates over it.

A small design is moved and reshaped until the log posterior on it looks like a standard normal's. A lattice about
it then surveys the true shape, with its skew and tails. Where the posterior is narrow, the design's points are the
mixture. Where the data say little about θ, so few points misjudge the rate, and the lattice's points are.
"""

from typing import NamedTuple

import numpy as np

from seacox._arrays import Array
from seacox._inference.explorer import EXPLORING, Design, Explorer, Survey, rule_of
from seacox._inference.gaussians import Conditioner, Gaussians, Specification, normalised
from seacox._inference.observations import Observations

# How near a solve comes to its evidence, in nats: for the mixture's Gaussians, and for a lone one.
_FINAL, _FIXED = 2e-3, 1e-7
_FIRST_SD = 0.3
_NARROW_SD = 0.6
_LEAST_WEIGHT = 0.012  # of a lattice point in the mixture; lighter ones are thinned out
# A large region's survey would cost most of its fit, so where θ is narrow its posterior is taken to be normal.
_SURVEYED_REGION_NODES = 2500
# An update searches again once the change in log density has this sd over the mixture.
_GREATEST_DRIFT = 0.7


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
        z = self.design.standardised(self.survey.theta)
        return self.survey.log_mass + rule_of(specification).interpolation(z) @ change


def infer(specification: Specification, observations: Observations) -> Posterior:
    """The posterior, from nothing."""
    conditioner, prior = Conditioner(specification, observations), specification.prior
    design = Design(prior.first_guess, _FIRST_SD * np.eye(2)[list(prior.estimated)])
    start = observations.rough_log_rate()[None]
    if not prior.estimated:
        return _at_one_point(specification, conditioner, design, start, settled=True)
    first = conditioner.solve(conditioner.fields(design.centre[None]), start, 10 * EXPLORING)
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


def _estimate(specification: Specification, conditioner: Conditioner, design: Design, start: Array) -> Posterior:
    explorer = Explorer(specification, conditioner, design, start)
    if specification.hyperparameters == "mode":
        explorer.search(EXPLORING, width=1.0, precision=1.0)
        settled = explorer.search(1e-5, width=0.2, precision=0.05)
        start = explorer.start_at(np.zeros((1, len(design.axes))))
        return _at_one_point(specification, conditioner, explorer.normal, start, settled)
    settled = explorer.search(EXPLORING, width=1.0, precision=0.5)
    domain = specification.domain
    small = domain._dimension == 1 or len(domain.nodes) <= _SURVEYED_REGION_NODES
    if small or not settled or (explorer.normal.axes**2).sum(axis=0).max() > _NARROW_SD**2:
        explorer.lay(_FINAL, width=1.0)
        survey, covered = explorer.survey()
    else:
        survey, covered = explorer.assumed_survey(), True
    mass, _ = normalised(survey.log_mass)
    if (mass @ (survey.theta - mass @ survey.theta) ** 2).max() > _NARROW_SD**2:
        survey = _thinned(survey)
        start = explorer.start_at(explorer.normal.standardised(survey.theta))
        gaussians, log_weights = conditioner.solve(survey.fields, start, _FINAL).finite(), survey.log_mass
    else:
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
    gaussians = conditioner.solve(conditioner.fields(theta), start, _FIXED).finite()
    survey = Survey(theta, gaussians.fields, gaussians.evidence, np.zeros(2))
    return Posterior(gaussians, design, survey, gaussians.evidence, np.ones(1), settled)
