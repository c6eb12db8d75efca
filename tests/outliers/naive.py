"""Slow, obvious versions of the classifiers."""

import itertools

import numpy as np
from scipy import integrate, special, stats


def mixture_by_enumeration(odds, expected, prior, normal_expected, shape):
    """Sum over every way to label the events. Both gamma multipliers integrate out in closed form."""
    events = odds.shape[1]

    def moment(power, shape, mean):  # E[Xᵖ exp(−X·mean)] for X ~ Gamma(shape, shape)
        return special.poch(shape, power) * (shape / (shape + mean)) ** shape / (shape + mean) ** power

    total, flagged = (1 - sum(prior)) * moment(events, shape, normal_expected), np.zeros(events)
    for ratios, mean, chance in zip(odds, expected, prior, strict=True):
        for labels in itertools.product([False, True], repeat=events):
            outliers = sum(labels)
            weight = chance * ratios[list(labels)].prod()
            weight *= moment(outliers, 1, mean) * moment(events - outliers, shape, normal_expected)
            total += weight
            flagged += weight * np.array(labels)
    return flagged / total


def mixture_on_a_grid(odds, weights, expected, prior, normal_expected, shape):
    """Sum over a dense grid of the two multipliers."""
    r = np.exp(np.linspace(-8, 5, 500))[:, None, None]
    a = np.exp(np.linspace(-18, 7, 500))[None, :, None]
    step = 25 / 499
    log_r = stats.gamma.logpdf(r, shape, scale=1 / shape) + np.log(r) - r * normal_expected
    total = (1 - sum(prior)) * np.exp(log_r + weights.sum() * np.log(r)).sum()
    flagged = 0
    for ratios, mean, chance in zip(odds, expected, prior, strict=True):
        log_events = (weights * np.log(r + a * ratios)).sum(axis=2, keepdims=True)
        mass = chance * step * np.exp(log_r + np.log(a) - a - a * mean + log_events)
        total += mass.sum()
        flagged += (mass * a * ratios / (r + a * ratios)).sum(axis=(0, 1))
    return flagged / total


def lognormal_probability(log_mean, log_sd, outlier_rate):
    def integrand(z):
        return special.expit(np.log(outlier_rate) - log_mean - log_sd * z) * stats.norm.pdf(z)

    middle = np.clip((np.log(outlier_rate) - log_mean) / log_sd, -9, 9)
    return integrate.quad(integrand, -10, 10, points=[middle], limit=500, epsabs=1e-11)[0]


def algorithm_1(mean, sd, probabilities, random):
    """The paper's listing, line by line."""
    flagged = []
    for j, probability in enumerate(probabilities):
        u1 = random.random()
        if u1 < stats.norm.cdf(len(probabilities), mean, sd):
            u2 = random.random()
            if u2 < probability:
                flagged.append(j)
    return flagged
