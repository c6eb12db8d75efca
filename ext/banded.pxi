# The banded LDLᵀ factor on a line.
#
# On an even mesh the SPDE (κ² − Δ)^(α/2) u = noise is the recursion (1 − φB)^α u = ε, where B steps back one node
# and φ = exp(−κh). Q has α bands on each side of its diagonal. Its condition number is about (2/κh)^(2α), so on a
# fine mesh Q's entries lose the answer to rounding. The elimination here never forms them. It carries the α × α
# Schur complement in the differences z = (u, (1 − φB)u, …), which follow
#
#     zᵢ[a] = φ Σ_{b ≥ a} zᵢ₋₁[b] + εᵢ
#
# and gives the same pivots with no such loss. z starts from its stationary law, so the ends need no padding.

from libc.math cimport exp, expm1, log, sqrt

cdef enum:
    MAX_ORDER = 3
    PIVOTS_PER_LOG = 8  # so few that their product cannot overflow

ctypedef struct Band:
    Py_ssize_t size
    lanes decay                                     # φ
    lanes noise_precision                           # 1 / Var ε
    lanes stationary_precision[MAX_ORDER * MAX_ORDER]
    lanes stationary_pivots[MAX_ORDER]
    lanes start_covariance[MAX_ORDER * MAX_ORDER]   # of z before the first node, given the curvature
    lanes start_pivots[MAX_ORDER]
    lanes *inverse_pivots                           # 1 / D
    lanes *gains                                    # α to a node: L's row, in differences


cdef inlined _set_stationary(Band *band, int order, double spacing, const double *ranges,
                             const double *sigmas) noexcept nogil:
    cdef lanes shrink  # 1 − φ²
    cdef lanes variance
    cdef lanes covariance[MAX_ORDER + 1][MAX_ORDER + 1]
    cdef double kappa_h
    cdef int lane, a, b
    for lane in range(LANES):
        kappa_h = sqrt(8 * (order - 0.5)) / ranges[lane] * spacing
        each(&band.decay)[lane] = exp(-kappa_h)
        each(&shrink)[lane] = -expm1(-2 * kappa_h)
        each(&variance)[lane] = sigmas[lane] * sigmas[lane]
    # z[α] is ε, here of unit variance. Stationarity gives each covariance from those of the higher differences.
    for a in range(order, -1, -1):
        for b in range(order, -1, -1):
            if a == order or b == order:
                covariance[a][b] = ZEROS + 1.0
            else:
                covariance[a][b] = (covariance[a + 1][b] + covariance[a][b + 1] - covariance[a + 1][b + 1]) / shrink
    band.noise_precision = covariance[0][0] / variance
    for a in range(order):
        for b in range(order):
            band.stationary_precision[a * order + b] = covariance[a][b] / band.noise_precision
    invert(band.stationary_precision, order, band.stationary_pivots)


cdef inlined _factorise(Band *band, int order, const lanes *curvature) noexcept nogil:
    """Eliminate the nodes from last to first."""
    cdef lanes schur[MAX_ORDER][MAX_ORDER]
    cdef lanes with_noise[MAX_ORDER]
    cdef lanes pivot, inverse
    cdef lanes decay_squared = band.decay * band.decay, noise_precision = band.noise_precision
    cdef lanes *gains = band.gains
    cdef lanes *inverse_pivots = band.inverse_pivots
    cdef Py_ssize_t i
    cdef int a, b
    for a in range(order):
        for b in range(order):
            schur[a][b] = ZEROS
    for i in range(band.size - 1, -1, -1):
        schur[0][0] += curvature[i]
        # Running sums along rows and then columns step z back one node. The last column then holds ε's share.
        for a in range(order):
            for b in range(1, order):
                schur[a][b] += schur[a][b - 1]
        for a in range(1, order):
            for b in range(order):
                schur[a][b] += schur[a - 1][b]
        pivot = noise_precision + schur[order - 1][order - 1]
        inverse = (ZEROS + 1.0) / pivot
        inverse_pivots[i] = inverse
        for a in range(order):
            with_noise[a] = schur[a][order - 1]
            gains[i * order + a] = with_noise[a] * inverse
        for a in range(order):
            for b in range(a, order):
                schur[a][b] = decay_squared * schur[a][b] - (decay_squared * with_noise[a] * with_noise[b]) * inverse
                schur[b][a] = schur[a][b]
    for a in range(order):
        for b in range(order):
            band.start_covariance[a * order + b] = band.stationary_precision[a * order + b] + schur[a][b]
    invert(band.start_covariance, order, band.start_pivots)


cdef inlined _substitute_forward(const Band *band, int order, const lanes *start, lanes *vector) noexcept nogil:
    """Turn each node's own part of ε into the field, from the given z before the first node."""
    cdef lanes state[MAX_ORDER]
    cdef lanes noise, decay = band.decay
    cdef const lanes *gains = band.gains
    cdef Py_ssize_t i
    cdef int a
    for a in range(order):
        state[a] = start[a]
    for i in range(band.size):
        noise = vector[i]
        for a in range(order):
            noise -= (decay * gains[i * order + a]) * state[a]
        for a in range(order - 2, -1, -1):
            state[a] += state[a + 1]
        for a in range(order):
            state[a] = decay * state[a] + noise
        vector[i] = state[0]


cdef inlined _solve(const Band *band, int order, lanes *vector) noexcept nogil:
    cdef lanes carried[MAX_ORDER]
    cdef lanes start[MAX_ORDER]
    cdef lanes share, decay = band.decay
    cdef const lanes *gains = band.gains
    cdef const lanes *inverse_pivots = band.inverse_pivots
    cdef Py_ssize_t i
    cdef int a, b
    for a in range(order):
        carried[a] = ZEROS
    for i in range(band.size - 1, -1, -1):
        for a in range(1, order):
            carried[a] += carried[a - 1]
        for a in range(order):
            carried[a] += vector[i]
        share = carried[order - 1]
        vector[i] = share * inverse_pivots[i]
        for a in range(order):
            carried[a] = decay * carried[a] - (decay * gains[i * order + a]) * share
    for a in range(order):
        start[a] = ZEROS
        for b in range(order):
            start[a] += band.start_covariance[a * order + b] * carried[b]
    _substitute_forward(band, order, start, vector)


cdef inlined _variances(const Band *band, int order, lanes *out) noexcept nogil:
    """Takahashi's recursion: the covariance of z at each node from that at the one before."""
    cdef lanes covariance[MAX_ORDER][MAX_ORDER]
    cdef lanes with_noise[MAX_ORDER]  # Cov(φ z, −ε)
    cdef lanes noise_variance, decay_squared = band.decay * band.decay
    cdef const lanes *gains = band.gains
    cdef const lanes *inverse_pivots = band.inverse_pivots
    cdef Py_ssize_t i
    cdef int a, b
    for a in range(order):
        for b in range(order):
            covariance[a][b] = band.start_covariance[a * order + b]
    for i in range(band.size):
        noise_variance = inverse_pivots[i]
        for a in range(order):
            with_noise[a] = (decay_squared * gains[i * order]) * covariance[a][0]
            for b in range(1, order):
                with_noise[a] += (decay_squared * gains[i * order + b]) * covariance[a][b]
            noise_variance += gains[i * order + a] * with_noise[a]
        for a in range(order - 2, -1, -1):
            with_noise[a] += with_noise[a + 1]
            for b in range(order):
                covariance[a][b] += covariance[a + 1][b]
        for a in range(order):
            for b in range(order - 2, a - 1, -1):
                covariance[a][b] += covariance[a][b + 1]
        for a in range(order):
            for b in range(a, order):
                covariance[a][b] = decay_squared * covariance[a][b] - (with_noise[a] + with_noise[b]) + noise_variance
                covariance[b][a] = covariance[a][b]
        out[i] = covariance[0][0]


# A literal order lets the compiler unroll the small loops and keep their arrays in registers.

cdef vectorised factorise_band(Band *band, int order, const lanes *curvature) noexcept nogil:
    if order == 1:
        _factorise(band, 1, curvature)
    elif order == 2:
        _factorise(band, 2, curvature)
    else:
        _factorise(band, 3, curvature)


cdef vectorised solve_band(const Band *band, int order, lanes *vector) noexcept nogil:
    if order == 1:
        _solve(band, 1, vector)
    elif order == 2:
        _solve(band, 2, vector)
    else:
        _solve(band, 3, vector)


cdef vectorised substitute_band(const Band *band, int order, const lanes *start, lanes *vector) noexcept nogil:
    if order == 1:
        _substitute_forward(band, 1, start, vector)
    elif order == 2:
        _substitute_forward(band, 2, start, vector)
    else:
        _substitute_forward(band, 3, start, vector)


cdef vectorised band_variances(const Band *band, int order, lanes *out) noexcept nogil:
    if order == 1:
        _variances(band, 1, out)
    elif order == 2:
        _variances(band, 2, out)
    else:
        _variances(band, 3, out)


cdef vectorised band_log_determinant_ratio(const Band *band, int order, lanes *out) noexcept nogil:
    cdef lanes product = ZEROS + 1.0
    cdef Py_ssize_t i
    cdef int a, lane
    for a in range(order):
        product /= band.start_pivots[a] * band.stationary_pivots[a]
    out[0] = ZEROS
    for i in range(band.size):
        product *= band.inverse_pivots[i] * band.noise_precision
        if i % PIVOTS_PER_LOG == 0 or i == band.size - 1:
            for lane in range(LANES):
                each(out)[lane] -= log(each(&product)[lane])
            product = ZEROS + 1.0


cdef class BandedFactor(Factor):
    """The factor on `size` nodes that are `spacing` apart. `order` is α, the smoothness plus a half."""

    cdef Band band
    cdef Workspace workspace
    cdef lanes *scratch
    cdef double spacing
    cdef int order

    def __cinit__(self, Py_ssize_t size, double spacing, int order):
        if size < 1 or not 1 <= order <= MAX_ORDER:
            raise ValueError("a banded factor needs a node and an order from 1 to 3")
        self.size, self.width, self.spacing, self.order = size, LANES, spacing, order
        self.workspace = Workspace(size * (order + 2))
        self.band.size = size
        self.band.inverse_pivots = self.workspace.take(size)
        self.band.gains = self.workspace.take(size * order)
        self.scratch = self.workspace.take(size)

    cdef int set_prior(self, const double *ranges, const double *sigmas) except -1 nogil:
        _set_stationary(&self.band, self.order, self.spacing, ranges, sigmas)

    cdef int factorise(self, const lanes *curvature) except -1 nogil:
        factorise_band(&self.band, self.order, curvature)

    cdef int solve_in_place(self, lanes *vector) except -1 nogil:
        solve_band(&self.band, self.order, vector)

    cdef int variances(self, lanes *out) except -1 nogil:
        band_variances(&self.band, self.order, out)

    cdef int log_ratio(self, lanes *out) except -1 nogil:
        band_log_determinant_ratio(&self.band, self.order, out)

    # For Python, every lane holds the same problem.

    @property
    def noise_size(self):
        """How many standard normals one draw takes."""
        return self.size + self.order

    def set_field(self, double field_range, double sigma):
        cdef lanes ranges = ZEROS + field_range, sigmas = ZEROS + sigma
        self.set_prior(each(&ranges), each(&sigmas))

    def refactor(self, const double[:] curvature):
        spread(curvature, self.scratch, self.size)
        self.factorise(self.scratch)

    def solve(self, const double[:] vector):
        spread(vector, self.scratch, self.size)
        self.solve_in_place(self.scratch)
        return first_lane(self.scratch, self.size)

    def inverse_diagonal(self):
        self.variances(self.scratch)
        return first_lane(self.scratch, self.size)

    def log_determinant_ratio(self):
        self.log_ratio(self.scratch)
        return each(self.scratch)[0]

    def correlate(self, normals):
        """Overwrite rows of `noise_size` standard normals. Returns them as draws with the inverse as covariance."""
        cdef double[:, ::1] rows = normals
        cdef double root[MAX_ORDER][MAX_ORDER]
        cdef lanes start[MAX_ORDER]
        cdef Py_ssize_t block, i, lane, used, count = rows.shape[0], size = self.size
        cdef double value
        cdef int a, b, c, order = self.order
        if rows.shape[1] != size + order:
            raise ValueError("each row must hold noise_size normals")
        with nogil:
            for a in range(order):
                for b in range(a + 1):
                    value = each(&self.band.start_covariance[a * order + b])[0]
                    for c in range(b):
                        value -= root[a][c] * root[b][c]
                    root[a][b] = sqrt(max(value, 1e-300)) if a == b else value / root[b][b]
            for block in range((count + LANES - 1) // LANES):
                used = min(<Py_ssize_t> LANES, count - block * LANES)
                for a in range(order):
                    start[a] = ZEROS
                for lane in range(used):
                    for a in range(order):
                        for b in range(a + 1):
                            each(&start[a])[lane] += root[a][b] * rows[block * LANES + lane, size + b]
                    for i in range(size):
                        each(self.scratch)[i * LANES + lane] = rows[block * LANES + lane, i]
                scale_by_root(self.scratch, self.band.inverse_pivots, size)
                substitute_band(&self.band, order, start, self.scratch)
                for lane in range(used):
                    for i in range(size):
                        rows[block * LANES + lane, i] = each(self.scratch)[i * LANES + lane]
        return normals[:, :size]


cdef vectorised scale_by_root(lanes *values, const lanes *squares, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size * LANES):
        each(values)[i] *= sqrt(each(squares)[i])
