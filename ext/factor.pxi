# What the iteration needs from a Cholesky back end, and the bridge to one that is written in Python.

cdef class Factor:
    """A factor of Q + diag(curvature), where Q is the precision of a Matérn field. Arrays hold `size` nodes."""

    cdef readonly Py_ssize_t size
    cdef Py_ssize_t width  # how many lanes may hold different problems; the rest repeat the last

    cdef int set_prior(self, const double *ranges, const double *sigmas) except -1 nogil:
        raise NotImplementedError

    cdef int factorise(self, const lanes *curvature) except -1 nogil:
        raise NotImplementedError

    cdef int solve_in_place(self, lanes *vector) except -1 nogil:
        raise NotImplementedError

    cdef int variances(self, lanes *out) except -1 nogil:
        """The diagonal of the inverse."""
        raise NotImplementedError

    cdef int log_determinant_ratio(self, lanes *out) except -1 nogil:
        """log|Q + diag(curvature)| − log|Q|."""
        raise NotImplementedError


cdef class ExternalFactor(Factor):
    """Drives a sparse factor that lives in Python, one problem at a time. `buffer` carries vectors to it."""

    cdef object inner, buffer

    def __init__(self, inner, buffer):
        self.inner, self.buffer, self.size, self.width = inner, buffer, len(buffer), 1

    cdef int set_prior(self, const double *ranges, const double *sigmas) except -1 nogil:
        with gil:
            self.inner.set_field(ranges[0], sigmas[0])

    cdef int factorise(self, const lanes *curvature) except -1 nogil:
        with gil:
            self.inner.refactor(self.first_lane(curvature))

    cdef int solve_in_place(self, lanes *vector) except -1 nogil:
        with gil:
            spread(self.inner.solve(self.first_lane(vector)), vector, self.size)

    cdef int variances(self, lanes *out) except -1 nogil:
        with gil:
            spread(self.inner.inverse_diagonal(), out, self.size)

    cdef int log_determinant_ratio(self, lanes *out) except -1 nogil:
        with gil:
            out[0] = ZEROS + <double> self.inner.log_determinant_ratio()

    cdef object first_lane(self, const lanes *values):
        cdef double[::1] buffer = self.buffer
        cdef Py_ssize_t i
        for i in range(self.size):
            buffer[i] = each(values)[i * LANES]
        return self.buffer


cdef int spread(const double[:] values, lanes *out, Py_ssize_t size) except -1:
    """Copy one vector to every lane."""
    cdef Py_ssize_t i
    if values.shape[0] != size:
        raise ValueError("the vector does not have one value for each node")
    for i in range(size):
        out[i] = ZEROS + values[i]
