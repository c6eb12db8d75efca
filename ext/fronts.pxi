# Dense steps on one supernode. Matrices are stored by columns.
#
# A supernode's panel is the `width` columns of L that it owns, over the `height` rows where any is not zero.
# Its front is the square matrix on those rows.

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer
from libc.math cimport sqrt

ctypedef void (*Gemm)(
    const char *, const char *, int *, int *, int *, double *, const double *, int *, const double *, int *,
    double *, double *, int *,
) noexcept nogil

cdef enum:
    BLOCK = 8  # columns that are worked on outside the BLAS
    STRIP = 32  # columns of one product
    # OpenBLAS starts threads past this many multiplications, and at these sizes they cost more than they save.
    ONE_THREAD = 262144

cdef Gemm gemm = find_gemm()


cdef Gemm find_gemm() except NULL:
    """SciPy's dgemm, found at run time so that the build needs no SciPy."""
    from scipy.linalg import cython_blas

    capsule = cython_blas.__pyx_capi__["dgemm"]
    cdef bytes signature = PyCapsule_GetName(capsule)
    if b"int64" in signature or b"long" in signature:
        raise ImportError("seacox needs a SciPy whose BLAS takes 32-bit integers")
    return <Gemm> PyCapsule_GetPointer(capsule, signature)


cdef struct Matrix:
    double *at
    Py_ssize_t stride  # from one column to the next
    bint transposed


cdef inline Matrix plain(const double *at, Py_ssize_t stride) noexcept nogil:
    return Matrix(<double *> at, stride, False)


cdef inline Matrix transposed(const double *at, Py_ssize_t stride) noexcept nogil:
    return Matrix(<double *> at, stride, True)


cdef inline double *entry_of(Matrix a, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    return a.at + (column + row * a.stride if a.transposed else row + column * a.stride)


cdef void subtract_product(
    Matrix c, Matrix a, Matrix b, Py_ssize_t m, Py_ssize_t n, Py_ssize_t k, double keep
) noexcept nogil:
    """C ← keep · C − A B, where A is m × k, B is k × n and n is at most STRIP. With k = 0 it leaves C alone."""
    cdef int rows, depth, columns = n, a_stride = a.stride, b_stride = b.stride, c_stride = c.stride
    cdef Py_ssize_t i, p = 0, most_rows
    cdef double minus_one = -1
    while p < k:
        depth = min(k - p, 128)
        i, most_rows = 0, ONE_THREAD // (depth * n) // 32 * 32
        while i < m:
            rows = min(m - i, most_rows)
            gemm(
                "T" if a.transposed else "N", "T" if b.transposed else "N", &rows, &columns, &depth, &minus_one,
                entry_of(a, i, p), &a_stride, entry_of(b, p, 0), &b_stride, &keep, c.at + i, &c_stride,
            )
            i += rows
        p += depth
        keep = 1


cdef inline inlined subtract_multiple(double *y, const double *x, double factor, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        y[i] -= factor * x[i]


cdef inline inlined scale(double *y, const double *x, double factor, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        y[i] = factor * x[i]


cdef vectorised factor_panel(double *panel, Py_ssize_t height, Py_ssize_t width) noexcept nogil:
    """Overwrite the assembled columns with those of L. A pivot that is not positive leaves NaN on the diagonal."""
    cdef Py_ssize_t first, j, p
    cdef double *column
    for j in range(width):
        first, column = j - j % BLOCK, panel + j + j * height
        if j == first:
            subtract_product(
                plain(column, height), plain(panel + j, height), transposed(panel + j, height),
                height - j, min(BLOCK, width - j), j, 1,
            )
        for p in range(first, j):
            subtract_multiple(column, panel + j + p * height, panel[j + p * height], height - j)
        scale(column, column, 1 / sqrt(column[0]), height - j)


cdef void form_update(double *update, const double *panel, Py_ssize_t height, Py_ssize_t width) noexcept nogil:
    """The lower triangle of −L₂₁ L₂₁ᵀ, which the supernode hands to its parent."""
    cdef Py_ssize_t j = 0, rest = height - width
    if width == 0:
        memset(update, 0, rest * rest * sizeof(double))
    while j < rest:
        subtract_product(
            plain(update + j + j * rest, rest), plain(panel + width + j, height), transposed(panel + width + j, height),
            rest - j, min(STRIP, rest - j), width, 0,
        )
        j += STRIP


cdef vectorised invert_front(
    double *front, const double *panel, Py_ssize_t height, Py_ssize_t width, double *scratch
) noexcept nogil:
    """Takahashi's recurrence: complete the front of Z = A⁻¹, given its part beyond the supernode's own columns.

    For a strip J and the rows B below it,
    [X; Y] = [I; L_BJ] L_JJ⁻¹ gives Z_BJ = −Z_BB Y and Z_JJ = XᵀX − Yᵀ Z_BJ.
    """
    cdef Py_ssize_t i, j, p, first, end = width, size, tall
    cdef const double *diagonal
    cdef double *corner
    cdef double *column
    while end > 0:
        first = (end - 1) // (STRIP // 2) * (STRIP // 2)
        size, tall = end - first, height - first
        diagonal, corner = panel + first + first * height, front + first + first * height
        for j in range(size - 1, -1, -1):
            column = scratch + j * tall
            memset(column, 0, size * sizeof(double))
            column[j] = 1
            memcpy(column + size, diagonal + size + j * height, (tall - size) * sizeof(double))
            for p in range(j + 1, size):
                subtract_multiple(column, scratch + p * tall, diagonal[p + j * height], tall)
            scale(column, column, 1 / diagonal[j + j * height], tall)
        subtract_product(
            plain(corner + size, height), plain(corner + size + size * height, height), plain(scratch + size, tall),
            tall - size, size, tall - size, 0,
        )
        # With −X above Z_BJ for the moment, one product gives both terms of Z_JJ.
        for j in range(size):
            scale(corner + j * height, scratch + j * tall, -1, size)
        column = scratch + size * tall
        subtract_product(plain(column, size), transposed(scratch, tall), plain(corner, height), size, size, tall, 0)
        for j in range(size):
            memcpy(corner + j * height, column + j * size, size * sizeof(double))
        for i in range(1, tall):
            for j in range(min(i, size)):
                corner[j + i * height] = corner[i + j * height]
        end = first


cdef vectorised forward_substitute(double *x, const double *panel, Py_ssize_t height, Py_ssize_t width) noexcept nogil:
    """One supernode's step of solving L y = x, on the front's rows of x."""
    cdef Py_ssize_t j
    for j in range(width):
        x[j] /= panel[j + j * height]
        subtract_multiple(x + j + 1, panel + j + 1 + j * height, x[j], height - j - 1)


cdef vectorised back_substitute(
    double *x, const double *panel, Py_ssize_t height, Py_ssize_t width, Py_ssize_t count
) noexcept nogil:
    """One supernode's step of solving Lᵀ y = x. Each of the front's rows has `count` values side by side."""
    cdef Py_ssize_t j, p, first, end = width
    if count == 1:
        for j in range(width - 1, -1, -1):
            x[j] = (x[j] - dot(panel + j + 1 + j * height, x + j + 1, height - j - 1)) / panel[j + j * height]
        return
    while end > 0:
        first = max(end - BLOCK, 0)
        subtract_product(
            plain(x + first * count, count), plain(x + end * count, count), plain(panel + end + first * height, height),
            count, end - first, height - end, 1,
        )
        for j in range(end - 1, first - 1, -1):
            for p in range(j + 1, end):
                subtract_multiple(x + j * count, x + p * count, panel[p + j * height], count)
            scale(x + j * count, x + j * count, 1 / panel[j + j * height], count)
        end = first
