"""Quantiles of mixtures of normals."""

from libc.math cimport erfc, exp, fabs, log, sqrt

cdef double ROOT_HALF = 0.7071067811865476
cdef double DENSITY_SCALE = 0.3989422804014327


cdef double lower_quantile(const double[:] weights, const double[:, :] means, const double[:, :] sds, Py_ssize_t j,
                           double sign, double level) noexcept nogil:
    """Of column j times `sign`, for a level up to a half: Newton's method on the log of the CDF, inside a bracket."""
    cdef double reach = sqrt(-2 * log(level))  # past the normal's own quantile
    cdef double low = sign * means[0, j], high = low, x = 0, cdf, density, z, step, width
    cdef Py_ssize_t k, _
    for k in range(weights.shape[0]):
        low, high = min(low, sign * means[k, j] - reach * sds[k, j]), max(high, sign * means[k, j])
        x += weights[k] * (sign * means[k, j] - (reach - 1) * sds[k, j])
    width = high - low
    if width == 0:
        return low
    for _ in range(200):
        cdf = density = 0
        for k in range(weights.shape[0]):
            z = (x - sign * means[k, j]) / max(sds[k, j], 1e-15 * width)
            cdf += 0.5 * weights[k] * erfc(-z * ROOT_HALF)
            density += weights[k] * DENSITY_SCALE * exp(-0.5 * z * z) / max(sds[k, j], 1e-15 * width)
        low, high = (x, high) if cdf < level else (low, x)
        step = log(level / cdf) * cdf / density
        if fabs(step) < 1e-10 * width:
            return x + step
        x = x + step if low < x + step < high else 0.5 * (low + high)
    return x


def solve(const double[:] weights, const double[:, :] means, const double[:, :] sds, double level, double[:] out):
    """Write the `level` quantile of each column's mixture. `means` and `sds` have one row for each weight."""
    if not (0 < weights.shape[0] == means.shape[0] == sds.shape[0] and out.shape[0] == means.shape[1] == sds.shape[1]):
        raise ValueError("the arrays' shapes do not agree")
    cdef double sign = 1.0 if level <= 0.5 else -1.0
    cdef Py_ssize_t j
    with nogil:
        for j in range(out.shape[0]):
            out[j] = sign * lower_quantile(weights, means, sds, j, sign, min(level, 1 - level))
