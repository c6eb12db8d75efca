"""The Newton iteration for the Gaussian posterior of the log rate η = u + Xβ, at given ranges and sigmas.

Node i has the count cᵢ and the exposure wᵢ. The iteration's state is ξ, the log of the mean rate:

    curvature   μ = w exp(ξ)
    variance    v = diag Cov η, under the precision Q + diag(μ)
    mean        (Q + diag(μ)) m = c − μ + μ (ξ − v/2)
    residual    r = m + v/2 − ξ

At r = 0 this is the Gaussian closest to the posterior (variational inference). With v left out it is Newton's
method for the mode, and gives plain Laplace. β stays out of the sparse factor through its Schur complement.
"""

from libc.math cimport INFINITY, log

include "simd.pxi"
include "lanes.pxi"
include "factor.pxi"
include "banded.pxi"

# Newton's linear model of exp overshoots upwards without limit, and downwards where the prior takes over.
cdef double LONGEST_RISE = 2.0
cdef double LONGEST_FALL = 8.0
cdef double LEAST_DAMPING = 0.02

# The variational bound lies below the log evidence by about Σᵢⱼ μᵢ μⱼ Cov(ηᵢ, ηⱼ)³ / 12. That gap grows with sigma,
# so it would pull sigma down. Σ μ v² / (a + b v) stands in for it, with a and b set against importance sampling.
cdef double GAP_DIVISOR = 27.0
cdef double GAP_SATURATION = 3.4

ctypedef struct State:
    Py_ssize_t size, effects
    const double *counts
    const double *exposure
    const double *covariates    # X, one row for each effect
    double effect_precision
    double correction           # ½ for variational inference, 0 for plain Laplace
    lanes *log_rate             # ξ
    lanes *curvature            # μ
    lanes *variance             # v
    lanes *mean                 # m
    lanes *residual             # r
    lanes *spare
    lanes *unexplained          # R = X − (Q + diag μ)⁻¹ diag(μ) X, one row for each effect
    lanes *effect_covariance
    lanes *effect_pivots
    lanes *effect_score
    lanes damping
    lanes shortfall             # about how far the evidence lies below its value at convergence


cdef inlined expected_counts(const State *s, const lanes *log_rate, lanes *out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(s.size * LANES):
        each(out)[i] = vector_exp(each(log_rate)[i])
    for i in range(s.size):
        out[i] *= s.exposure[i]


cdef vectorised set_curvature(State *s) noexcept nogil:
    """μ, and diag(μ) X where R will go."""
    cdef Py_ssize_t i, j, n = s.size
    expected_counts(s, s.log_rate, s.curvature)
    for j in range(s.effects):
        for i in range(n):
            s.unexplained[j * n + i] = s.curvature[i] * s.covariates[j * n + i]


cdef vectorised eliminate_field(State *s) noexcept nogil:
    """R from its solves, and β's covariance."""
    cdef Py_ssize_t i, j, k, n = s.size, p = s.effects
    cdef lanes entry
    for i in range(p * n):
        s.unexplained[i] = s.covariates[i] - s.unexplained[i]
    for j in range(p):
        for k in range(j + 1):
            entry = ZEROS + (s.effect_precision if j == k else 0.0)
            for i in range(n):
                entry += s.curvature[i] * s.covariates[j * n + i] * s.unexplained[k * n + i]
            s.effect_covariance[j * p + k] = entry
            s.effect_covariance[k * p + j] = entry
    invert(s.effect_covariance, p, s.effect_pivots)


cdef vectorised add_effect_variance(State *s) noexcept nogil:
    cdef Py_ssize_t i, j, k, n = s.size, p = s.effects
    cdef lanes entry
    for j in range(p):
        for k in range(p):
            entry = s.effect_covariance[j * p + k]
            for i in range(n):
                s.variance[i] += entry * s.unexplained[j * n + i] * s.unexplained[k * n + i]


cdef vectorised set_right_side(State *s) noexcept nogil:
    cdef Py_ssize_t i, j, n = s.size
    cdef lanes score
    cdef double correction = s.correction
    for i in range(n):
        s.mean[i] = s.counts[i] + s.curvature[i] * (s.log_rate[i] - correction * s.variance[i] - 1.0)
    for j in range(s.effects):
        score = ZEROS
        for i in range(n):
            score += s.unexplained[j * n + i] * s.mean[i]
        s.effect_score[j] = score


cdef vectorised set_residual(State *s, bint first) noexcept nogil:
    """Add Rβ to the mean, then measure r and choose the next step's damping."""
    cdef Py_ssize_t i, j, k, n = s.size, p = s.effects
    cdef lanes effect, residual, change, weighted, shortfall = ZEROS, along = ZEROS, across = ZEROS
    cdef double damping, correction = s.correction
    for j in range(p):
        effect = ZEROS
        for k in range(p):
            effect += s.effect_covariance[j * p + k] * s.effect_score[k]
        for i in range(n):
            s.mean[i] += effect * s.unexplained[j * n + i]
    for i in range(n):
        residual = s.mean[i] + correction * s.variance[i] - s.log_rate[i]
        shortfall += s.curvature[i] * residual * residual * (s.variance[i] + residual * residual)
        change = s.residual[i] - residual
        weighted = s.curvature[i] * change
        along += weighted * s.residual[i]
        across += weighted * change
        s.residual[i] = residual
    s.shortfall = 0.25 * shortfall
    # Aitken's rule is a secant line search on r. It damps the swing between μ and v where v is large.
    for k in range(LANES):
        damping = 1.0
        if not first and each(&along)[k] > 0:
            damping = each(&s.damping)[k] * each(&along)[k] / each(&across)[k]
        each(&s.damping)[k] = min(max(damping, LEAST_DAMPING), 1.0)


cdef vectorised take_step(State *s) noexcept nogil:
    cdef Py_ssize_t i
    cdef double *step = each(s.spare)
    cdef const double *residual = each(s.residual)
    cdef double fall = -LONGEST_FALL, rise = LONGEST_RISE
    cdef lanes damping = s.damping
    for i in range(s.size * LANES):
        step[i] = min(max(residual[i], fall), rise)
    for i in range(s.size):
        s.log_rate[i] += damping * s.spare[i]


cdef vectorised add_likelihood(State *s, lanes *evidence) noexcept nogil:
    """Add the evidence's terms other than determinants, and count in the shortfall what a tiny μ hid."""
    cdef Py_ssize_t i
    cdef lanes linear, value = ZEROS, gap = ZEROS, hidden = ZEROS
    cdef double correction = s.correction
    for i in range(s.size):
        s.spare[i] = s.log_rate[i] + s.residual[i]
    expected_counts(s, s.spare, s.spare)
    for i in range(s.size):
        # The mean's equation gives Qm = c − μ(1 + r), so the prior's quadratic form needs no product with Q.
        linear = s.curvature[i] * (1.0 + s.residual[i])
        value += 0.5 * s.mean[i] * (s.counts[i] + linear) - s.spare[i] + correction * s.curvature[i] * s.variance[i]
        gap += s.curvature[i] * s.variance[i] * s.variance[i] / (GAP_DIVISOR + GAP_SATURATION * s.variance[i])
        hidden += (s.spare[i] - linear) * s.residual[i] * s.residual[i]
    evidence[0] += value + 2.0 * correction * gap
    for i in range(LANES):
        each(&s.shortfall)[i] = max(0.25 * each(&hidden)[i], each(&s.shortfall)[i])


cdef class Solver:
    """The iteration for one data set. It allocates once, and belongs to one thread at a time."""

    cdef State state
    cdef Factor factor
    cdef Workspace workspace
    cdef object data
    cdef readonly Py_ssize_t iterations

    def __cinit__(self, Factor factor not None, const double[::1] counts, const double[::1] exposure,
                  const double[:, ::1] covariates, double effect_precision, bint variational):
        cdef Py_ssize_t n = factor.size, p = covariates.shape[0]
        if n < 1 or p < 1 or not n == counts.shape[0] == exposure.shape[0] == covariates.shape[1]:
            raise ValueError("counts, exposure and covariates must have one value for each node")
        self.factor, self.data = factor, (counts, exposure, covariates)
        self.workspace = Workspace((6 + p) * n + (p + 2) * p)
        cdef State *s = &self.state
        s.size, s.effects, s.effect_precision = n, p, effect_precision
        s.correction = 0.5 if variational else 0.0
        s.counts, s.exposure, s.covariates = &counts[0], &exposure[0], &covariates[0, 0]
        s.log_rate = self.workspace.take(n)
        s.curvature = self.workspace.take(n)
        s.variance = self.workspace.take(n)
        s.mean = self.workspace.take(n)
        s.residual = self.workspace.take(n)
        s.spare = self.workspace.take(n)
        s.unexplained = self.workspace.take(p * n)
        s.effect_covariance = self.workspace.take(p * p)
        s.effect_pivots = self.workspace.take(p)
        s.effect_score = self.workspace.take(p)

    def solve(self, const double[:, ::1] fields, const double[:, ::1] start, double tolerance, int limit,
              double[:, :, ::1] posterior, double[:, ::1] scores):
        """Iterate from ξ = start[k] at (range, sigma) = fields[k], until the shortfall is below `tolerance`.

        `posterior`, shape (3, K, nodes), receives m, v and μ. `scores`, shape (2, K), receives the log evidence
        and the shortfall, which is infinite where the numbers broke down.
        """
        cdef Py_ssize_t count = fields.shape[0], n = self.state.size, width = self.factor.width
        if not (fields.shape[1] == scores.shape[0] == 2 and posterior.shape[0] == 3 and limit > 0
                and count == start.shape[0] == posterior.shape[1] == scores.shape[1]
                and n == start.shape[1] == posterior.shape[2]):
            raise ValueError("the arrays' shapes do not agree")
        cdef State *s = &self.state
        cdef lanes ranges, sigmas, evidence
        cdef Py_ssize_t batch, first, used, lane, k, i
        with nogil:
            for batch in range((count + width - 1) // width):
                first = batch * width
                used = min(width, count - first)
                for lane in range(LANES):
                    k = first + min(lane, used - 1)
                    each(&ranges)[lane], each(&sigmas)[lane] = fields[k, 0], fields[k, 1]
                    for i in range(n):
                        each(s.log_rate)[i * LANES + lane] = start[k, i]
                self.factor.set_prior(each(&ranges), each(&sigmas))
                self.converge(tolerance, limit, &evidence)
                for lane in range(used):
                    k = first + lane
                    scores[0, k], scores[1, k] = each(&evidence)[lane], each(&s.shortfall)[lane]
                    if not (-INFINITY < scores[0, k] < INFINITY and scores[1, k] < INFINITY):
                        scores[0, k], scores[1, k] = -INFINITY, INFINITY
                    for i in range(n):
                        posterior[0, k, i] = each(s.mean)[i * LANES + lane]
                        posterior[1, k, i] = each(s.variance)[i * LANES + lane]
                        posterior[2, k, i] = each(s.curvature)[i * LANES + lane]

    cdef int converge(self, double tolerance, int limit, lanes *evidence) except -1 nogil:
        cdef State *s = &self.state
        cdef int iteration
        for iteration in range(limit):
            if iteration:
                take_step(s)
            self.linearise(iteration == 0)
            if self.within(tolerance) or iteration == limit - 1:
                self.set_evidence(evidence)
                if self.within(tolerance):
                    break

    cdef int linearise(self, bint first) except -1 nogil:
        cdef State *s = &self.state
        cdef Py_ssize_t j
        self.iterations += 1
        set_curvature(s)
        self.factor.factorise(s.curvature)
        for j in range(s.effects):
            self.factor.solve_in_place(s.unexplained + j * s.size)
        eliminate_field(s)
        self.factor.variances(s.variance)
        add_effect_variance(s)
        set_right_side(s)
        self.factor.solve_in_place(s.mean)
        set_residual(s, first)

    cdef int set_evidence(self, lanes *evidence) except -1 nogil:
        cdef State *s = &self.state
        cdef Py_ssize_t j, lane
        self.factor.log_ratio(evidence)
        for j in range(s.effects):
            for lane in range(LANES):
                each(evidence)[lane] += log(each(&s.effect_pivots[j])[lane] / s.effect_precision)
        evidence[0] *= -0.5
        add_likelihood(s, evidence)

    cdef bint within(self, double tolerance) noexcept nogil:
        """Whether no lane is left to improve. A lane of NaN cannot."""
        cdef int lane
        for lane in range(LANES):
            if each(&self.state.shortfall)[lane] > tolerance:
                return False
        return True
