"""Events on a line, shared out among the nodes of an even mesh."""


def share_out(const double[:] positions, const double[:] weights, double cells_per_km, double[::1] nodes):
    """Add each position's weight, or 1 if `weights` is None, to the two nodes around it."""
    cdef Py_ssize_t i, left, cells = nodes.shape[0] - 1
    cdef bint weighted = weights is not None
    cdef double scaled, weight, right_part
    if cells < 1 or (weighted and weights.shape[0] != positions.shape[0]):
        raise ValueError("there must be two or more nodes, and one weight for each position")
    with nogil:
        for i in range(positions.shape[0]):
            scaled = positions[i] * cells_per_km
            scaled = min(scaled, <double> cells) if scaled > 0 else 0
            left = min(<Py_ssize_t> scaled, cells - 1)
            weight = weights[i] if weighted else 1
            right_part = weight * (scaled - left)
            nodes[left] += weight - right_part
            nodes[left + 1] += right_part
