"""What the processor offers, and the vectorised exp on its own."""

include "simd.pxi"

cdef extern from "simd.h":
    bint seacox_is_x86_without_avx2()


def instructions():
    """The vector instructions that the kernels use on this processor."""
    return vector_instructions().decode()


def is_x86_without_avx2():
    return seacox_is_x86_without_avx2()


cdef vectorised _exp(const double *x, double *out, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = vector_exp(x[i])


def exp(const double[::1] x, double[::1] out):
    """Write exp(x) to `out`, which may be x."""
    if out.shape[0] != x.shape[0]:
        raise ValueError("x and out differ in length")
    if x.shape[0]:
        with nogil:
            _exp(&x[0], &out[0], x.shape[0])
