# Upper bounds on what any layout detects.

cdef void _spread(const Row *row, const double *weights, double *out) noexcept nogil:
    """Write weight × γ within the row's runs."""
    cdef Py_ssize_t run, i, done = 0
    for run in range(row.runs):
        for i in range(row.count[run]):
            out[row.first[run] + i] = weights[row.first[run] + i] * row.values[done + i]
        done += row.count[run]


def best_chain(Coverage coverage not None, const double[::1] weights, const double[::1] gains, Py_ssize_t sensors,
               double spacing, Py_ssize_t band):
    """The greatest Σ gains − Σ overlaps of consecutive sensors, for each number up to `sensors`, and the last's sites.

    By Hunter's inequality no layout detects more. The sites are taken in their own order. Each is compared with at
    most `band` before it, and a smaller overlap than the true one only loosens the bound.
    """
    cdef Py_ssize_t sites = gains.shape[0], site, other, k, origin
    cdef Row row, earlier
    cdef double overlap, value
    if weights.shape[0] != coverage.size or not 0 < sensors <= sites <= coverage.sites:
        raise ValueError("the arrays do not fit the targets and sites")
    # best[s, k]: of chains of k + 1 sensors that end at s. so_far[s + 1, k]: of those that end at or before it.
    cdef double[:, ::1] best = np.full((sites, sensors), -INFINITY), so_far = np.full((sites + 1, sensors), -INFINITY)
    cdef Py_ssize_t[:, ::1] before = np.zeros((sites, sensors), np.intp), end = np.zeros((sites + 1, sensors), np.intp)
    cdef double[::1] blank = np.zeros(coverage.size), buffer = np.empty(coverage.size)
    with nogil:
        for site in range(sites):
            coverage.load(site, &row, &buffer[0])
            _spread(&row, &weights[0], &blank[0])
            other = site - 1
            while other >= 0 and site - other <= band:
                if not coverage.within(site, other, spacing):
                    coverage.load(other, &earlier, &buffer[0])
                    overlap = row_dot(&earlier, &blank[0])
                    if overlap <= 1e-5 * gains[site] and coverage.reach(other) >= coverage.reach(site):
                        break
                    for k in range(1, sensors):
                        value = best[other, k - 1] - overlap
                        if value > best[site, k]:
                            best[site, k], before[site, k] = value, other
                other -= 1
            row_clear(&row, &blank[0])
            best[site, 0] = 0
            for k in range(sensors):
                if k and so_far[other + 1, k - 1] > best[site, k]:
                    best[site, k], before[site, k] = so_far[other + 1, k - 1], end[other + 1, k - 1]
                best[site, k] += gains[site]
                so_far[site + 1, k] = max(best[site, k], so_far[site, k])
                end[site + 1, k] = site if best[site, k] > so_far[site, k] else end[site, k]
    chain = np.empty(sensors, np.intp)
    origin = end[sites, sensors - 1]
    for k in range(sensors - 1, -1, -1):
        chain[k], origin = origin, before[origin, k]
    return np.array(so_far[sites]), chain


cdef vectorised _relax_row(const Row *row, const double *depths, const double *level, const double *slope,
                           const double *drop, const double *weights, double share, double *terms, double *next_level,
                           double *out) noexcept nogil:
    cdef Py_ssize_t run, i, first, done = 0
    cdef double steep, flat
    for run in range(row.runs):
        first = row.first[run]
        for i in range(row.count[run]):
            steep = slope[first + i] * depths[done + i]
            flat = weights[first + i] * row.values[done + i] - drop[first + i]
            terms[done + i] = steep if depths[done + i] < level[first + i] else flat
        if share > 1e-4:
            for i in range(row.count[run]):
                next_level[first + i] += share * min(depths[done + i], level[first + i])
        done += row.count[run]
    out[0] = total(terms, done)


def relax(Coverage coverage not None, const double[::1] depths, const double[::1] weights, const double[::1] level,
          const double[::1] shares):
    """A linear bound on the number missed: it is at least `constant` − Σ `gains` over any layout's sites.

    `depths` are a = −log(1 − γ) for the kept values. At a target with level t ≥ 0, exp(−Σa) ≥ α − Σβ(a), where
    α = exp(−t)(1 + t), and β(a) is a·exp(−t) below t and α − exp(−a) above: β is concave and zero at 0, so subadditive.
    Returns constant, gains, and Σ share × min(a, t), whose fixed point is the best level for fractional sensors.
    """
    cdef Py_ssize_t site
    cdef Row row
    if coverage.kept is None or depths.shape[0] != len(coverage.kept) or shares.shape[0] > coverage.sites:
        raise ValueError("the arrays do not fit the kept rows")
    if weights.shape[0] != coverage.size or level.shape[0] != coverage.size:
        raise ValueError("the arrays do not fit the targets")
    slopes = np.exp(np.negative(level)) * weights
    heights = slopes + slopes * level
    results = np.empty(shares.shape[0]), np.zeros(coverage.size)
    cdef double[::1] slope = slopes, drop = np.subtract(weights, heights), terms = np.empty(coverage.size)
    cdef double[::1] gains = results[0], next_level = results[1]
    with nogil:
        for site in range(shares.shape[0]):
            coverage.load(site, &row, NULL)
            _relax_row(&row, &depths[coverage.kept_start[site]], &level[0], &slope[0], &drop[0], &weights[0],
                       shares[site], &terms[0], &next_level[0], &gains[site])
    return (float(heights.sum()), *results)
