cdef extern from "simd.h" nogil:
    # A cdef function that returns this type is compiled once for each level of vector instructions.
    ctypedef void vectorised "SEACOX_CLONES void"
    # One that returns this type is compiled into its caller, and so shares the caller's level.
    ctypedef void inlined "SEACOX_ALWAYS_INLINE void"
    const char *vector_instructions "seacox_instructions"()
    double vector_exp "seacox_exp"(double x)
    double dot "seacox_dot"(const double *a, const double *b, Py_ssize_t n)
    double total "seacox_sum"(const double *a, Py_ssize_t n)
