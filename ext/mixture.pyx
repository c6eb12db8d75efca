"""The mixture classifier's posterior, for any number of windows.

Normal events have the rate R·μ(s), with R ~ Gamma(r, r). Under each scenario, outliers have the rate A·λ(s), with
A ~ Exponential(1). The sum of the two expected counts integrates out, which leaves one integral over their log ratio t:

    Bayes factor = (K + r) / (1 + Λ) ∫ eᵗ (1 + eᵗ)^−(K + r + 1) Πⱼ (1 + ρⱼ eᵗ)^wⱼ dt

Here K = Σ wⱼ, Λ and M are the integrals of λ and μ, and ρⱼ = λⱼ (r + M) / (μⱼ (1 + Λ)). Given t, event j is an outlier
with the odds ρⱼ eᵗ. The integrand has one peak, so the trapezoid rule can walk outwards from it until nothing is left.
"""

from libc.math cimport exp, fabs, fmax, fmin, log, log1p, sqrt
from libc.stdlib cimport free, malloc

cdef double FARTHEST = 130.0  # in t. With LARGEST_RATIO it keeps each factor of the product below 1e150
cdef double LARGEST_RATIO = 1e90
cdef double NEGLIGIBLE = 1e-7  # of the peak's height
cdef int MOST_STEPS = 4000


cdef struct Window:
    Py_ssize_t size
    const double *weight
    double *ratio  # ρ
    double power  # K + r + 1


cdef double _log_integrand(const Window *window, double t) noexcept nogil:
    cdef double odds = exp(t), product = 1.0, result = t - window.power * log1p(odds)
    cdef Py_ssize_t j
    for j in range(window.size):
        if window.weight[j] != 1.0:
            result += window.weight[j] * log1p(window.ratio[j] * odds)
            continue
        # One logarithm serves many factors.
        product *= 1.0 + window.ratio[j] * odds
        if product > 1e150:
            result += log(product)
            product = 1.0
    return result + log(product)


cdef double _peak(const Window *window, double *width) noexcept nogil:
    """Where the integrand is highest, by Newton's method within a shrinking bracket."""
    cdef double low = -log(window.power), high = FARTHEST, t = low, odds, share, slope, curvature = 1.0, step
    cdef Py_ssize_t j
    for _ in range(200):
        odds = exp(t)
        share = odds / (1.0 + odds)
        slope = 1.0 - window.power * share
        curvature = window.power * share / (1.0 + odds)
        for j in range(window.size):
            share = window.ratio[j] * odds / (1.0 + window.ratio[j] * odds)
            slope += window.weight[j] * share
            curvature -= window.weight[j] * share * (1.0 - share)
        if slope > 0:
            low = t
        else:
            high = t
        step = fmax(fmin(slope / fmax(curvature, 1e-12), 2.0), -2.0)
        if fabs(step) * sqrt(fmax(curvature, 1.0)) < 0.02:
            break
        t = t + step if low < t + step < high else (low + high) / 2
    width[0] = 1.0 / sqrt(fmax(curvature, 1.0))
    return t


cdef double _integrate(const Window *window, double *probability) noexcept nogil:
    """The integral's logarithm. Each event's mean chance of being an outlier goes to `probability`."""
    cdef double width, peak = _peak(window, &width), top = _log_integrand(window, peak)
    cdef double step = 0.6 * width, mass = 0.0, t, height, odds
    cdef Py_ssize_t j
    cdef int side, at
    for j in range(window.size):
        probability[j] = 0.0
    for side in range(2):
        for at in range(side, MOST_STEPS):
            t = peak + (1 - 2 * side) * at * step
            height = exp(_log_integrand(window, t) - top)
            mass += height
            odds = exp(t)
            for j in range(window.size):
                probability[j] += height * (window.ratio[j] * odds / (1.0 + window.ratio[j] * odds))
            if not height > NEGLIGIBLE or t > FARTHEST:
                break
    for j in range(window.size):
        probability[j] /= mass
    return top + log(mass * step)


def posterior(
    const double[:, ::1] odds,
    const double[::1] weights,
    const Py_ssize_t[::1] bounds,
    const double[::1] expected,
    const double[::1] prior,
    double normal_expected,
    double shape,
    double[::1] probability,
):
    """Write each event's chance of being an outlier. Window i holds the events from bounds[i] to bounds[i + 1].

    `odds` is λⱼ/μⱼ, shape (scenarios, events). Each scenario has its Λ in `expected` and its chance in `prior`; what
    is left of 1 is the chance of no outliers. `normal_expected` is M and `shape` is r.
    """
    cdef Py_ssize_t scenarios = odds.shape[0], events = odds.shape[1], longest = 0, i, j, c, first
    cdef double none = 1.0, count, scale, log_evidence, top, kept, added, mass
    cdef Window window
    if weights.shape[0] != events or probability.shape[0] != events:
        raise ValueError("odds, weights and probability differ in length")
    if expected.shape[0] != scenarios or prior.shape[0] != scenarios:
        raise ValueError("odds, expected and prior differ in their number of scenarios")
    if bounds.shape[0] == 0 or bounds[0] != 0 or bounds[bounds.shape[0] - 1] != events:
        raise ValueError("bounds must run from 0 to the number of events")
    for i in range(bounds.shape[0] - 1):
        if not bounds[i] <= bounds[i + 1] <= events:
            raise ValueError("bounds must not fall")
        longest = max(longest, bounds[i + 1] - bounds[i])
    for c in range(scenarios):
        none -= prior[c]
    if not (none > 0 and shape > 0):
        raise ValueError("the shape and the chance of no outliers must be above zero")

    window.ratio = <double *> malloc((2 * longest + 1) * sizeof(double))
    if window.ratio == NULL:
        raise MemoryError
    cdef double *given = window.ratio + longest  # the probabilities under one scenario
    with nogil:
        for i in range(bounds.shape[0] - 1):
            first = bounds[i]
            window.size = bounds[i + 1] - first
            if window.size == 0:
                continue
            window.weight = &weights[first]
            count = 0.0
            for j in range(window.size):
                count += window.weight[j]
                probability[first + j] = 0.0
            window.power = count + shape + 1.0
            # Average over the scenarios, with their evidence kept relative to the largest so far.
            top, mass = log(none), 1.0
            for c in range(scenarios):
                if not prior[c] > 0:
                    continue
                scale = (shape + normal_expected) / (1.0 + expected[c])
                for j in range(window.size):
                    window.ratio[j] = fmin(odds[c, first + j] * scale, LARGEST_RATIO)
                log_evidence = log(prior[c]) + log(count + shape) - log1p(expected[c]) + _integrate(&window, given)
                kept, added = exp(fmin(top - log_evidence, 0.0)), exp(fmin(log_evidence - top, 0.0))
                top, mass = fmax(top, log_evidence), mass * kept + added
                for j in range(window.size):
                    probability[first + j] = probability[first + j] * kept + given[j] * added
            for j in range(window.size):
                probability[first + j] = fmin(probability[first + j] / mass, 1.0)
    free(window.ratio)
