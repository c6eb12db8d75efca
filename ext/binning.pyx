"""Between positions on a line and the nodes of its even mesh."""


cdef inline Py_ssize_t _cell(double scaled, Py_ssize_t cells, double *right_share) noexcept nogil:
    """The node to the left of a position that is counted in cells. Any value, NaN too, gives a cell of the mesh."""
    scaled = min(scaled, <double> cells) if scaled > 0 else 0
    cdef Py_ssize_t left = min(<Py_ssize_t> scaled, cells - 1)
    right_share[0] = scaled - left
    return left


def all_within(const double[:] positions, double length):
    """Whether every position lies from 0 to `length`. NaN does not."""
    cdef Py_ssize_t i, within = 0
    for i in range(positions.shape[0]):
        within += 0 <= positions[i] <= length
    return within == positions.shape[0]


def share_out(const double[:] positions, const double[:] weights, double cells_per_km, double[::1] nodes):
    """Add each position's weight, or 1 if `weights` is None, to the two nodes around it."""
    cdef Py_ssize_t i, left, cells = nodes.shape[0] - 1
    cdef bint weighted = weights is not None
    cdef double share, weight
    if cells < 1 or (weighted and weights.shape[0] != positions.shape[0]):
        raise ValueError("there must be two or more nodes, and one weight for each position")
    with nogil:
        for i in range(positions.shape[0]):
            left = _cell(positions[i] * cells_per_km, cells, &share)
            weight = weights[i] if weighted else 1
            nodes[left] += weight - weight * share
            nodes[left + 1] += weight * share


def interpolate(const double[:, :] values, const double[:] positions, double cells_per_km, double[:, ::1] out):
    """Carry each row of values at the nodes to the positions."""
    cdef Py_ssize_t row, i, left, cells = values.shape[1] - 1
    cdef double share
    if cells < 1 or out.shape[0] != values.shape[0] or out.shape[1] != positions.shape[0]:
        raise ValueError("there must be two or more nodes, and room for each row at each position")
    with nogil:
        for row in range(values.shape[0]):
            for i in range(positions.shape[0]):
                left = _cell(positions[i] * cells_per_km, cells, &share)
                out[row, i] = values[row, left] * (1 - share) + values[row, left + 1] * share
