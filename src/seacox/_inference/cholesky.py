"""Sparse Cholesky factors of a pattern that is analysed once and refactored often.

CHOLMOD or the built-in kernel computes L. Both use one order of elimination and leave L in the same dense blocks,
where the kernel solves, draws and inverts, so the two back ends give the same numbers.
"""

import math
import os
from functools import cache
from typing import Any

import numpy as np

from seacox._arrays import Array, IntArray
from seacox._errors import SeacoxError

_BAND_BLOCK = 8  # columns in each dense block of a banded matrix


class NotPositiveDefinite(SeacoxError):
    """The matrix has no Cholesky factor, at least in floating point."""


def cholmod_available() -> bool:
    """Whether scikit-sparse loads. SEACOX_NO_CHOLMOD=1 hides it."""
    return os.environ.get("SEACOX_NO_CHOLMOD", "0") in ("", "0") and _cholmod() is not None


def sparse_factor(pattern: Any, backend: str, points: Array | None = None) -> "SparseFactor":
    """A factor, "cholmod" or "supernodal", for matrices with the pattern of a full symmetric CSC matrix.

    `points`, shape (n, 2), place the rows in the plane for nested dissection. A banded matrix needs none.
    """
    return (_CholmodFactor if backend == "cholmod" else SparseFactor)(pattern, points)


class SparseFactor:
    """The factor of a matrix A. Call `refactor` first."""

    def __init__(self, pattern: Any, points: Array | None) -> None:
        from seacox._kernels.supernodal import Factor, Supernodes

        starts, rows = pattern.indptr.astype(np.intp), pattern.indices.astype(np.intp)
        self._order, widths, children = _band(len(starts) - 1) if points is None else _dissection(starts, rows, points)
        self._factor = Factor(Supernodes(starts, rows, self._order, widths, children))
        self._log_determinant = math.nan

    def refactor(self, data: Array) -> None:
        """Factor the matrix that has these values, in the pattern's order."""
        self._factorise(np.ascontiguousarray(data, np.float64))
        self._log_determinant = self._factor.log_determinant()
        if not math.isfinite(self._log_determinant):
            raise _not_positive_definite()

    def log_determinant(self) -> float:
        return self._log_determinant

    def solve(self, b: Array) -> Array:
        """A⁻¹ b, for b of shape (n,) or (n, k)."""
        solutions = np.array(b.T, np.float64, order="C")
        for vector in np.atleast_2d(solutions):
            self._factor.solve(vector)
        return solutions.T

    def inverse_diagonal(self) -> Array:
        diagonal = np.empty(len(self._order))
        self._factor.inverse_diagonal(diagonal)
        return diagonal

    def correlate(self, z: Array) -> Array:
        """Turn standard normals, shape (n, k), into k draws with covariance A⁻¹."""
        draws = np.empty_like(z)
        self._factor.correlate(z, draws)
        return draws

    def correlate_transposed(self, b: Array) -> Array:
        """Mᵀ b for b of shape (n,), where M is the matrix that `correlate` applies."""
        ordered = b.take(self._order)
        self._factor.solve_lower(ordered)
        return ordered

    def _factorise(self, data: Array) -> None:
        self._factor.factorise(data)


class _CholmodFactor(SparseFactor):
    def __init__(self, pattern: Any, points: Array | None) -> None:
        from scipy import sparse

        super().__init__(pattern, points)
        numbered = sparse.csc_array((np.arange(1.0, pattern.nnz + 1), pattern.indices, pattern.indptr), pattern.shape)
        lower = sparse.tril(numbered[self._order][:, self._order], format="csc")
        lower.sort_indices()
        self._sources = lower.data.astype(np.intp) - 1
        self._lower_factor = (_Cholmod05 if hasattr(_cholmod(), "CholeskyFactor") else _Cholmod04)(lower)

    def _factorise(self, data: Array) -> None:
        try:
            lower = self._lower_factor(data.take(self._sources))
        except _cholmod().CholmodNotPositiveDefiniteError:
            raise _not_positive_definite() from None
        self._factor.adopt(lower.indptr, lower.indices, lower.data)


class _Cholmod04:
    """From the values of a lower triangle to L, in the order given, with scikit-sparse 0.4."""

    def __init__(self, lower: Any) -> None:
        from scipy.sparse import csc_matrix

        self._matrix = csc_matrix(lower)
        self._factor = _cholmod().analyze(self._matrix, ordering_method="natural")

    def __call__(self, values: Array) -> Any:
        self._matrix.data = values
        self._factor.cholesky_inplace(self._matrix)
        return self._factor.L()


class _Cholmod05:
    """The same with scikit-sparse 0.5."""

    def __init__(self, lower: Any) -> None:
        self._matrix = lower
        self._analysis = _cholmod().CholeskyFactor(lower, lower=True, order="natural")

    def __call__(self, values: Array) -> Any:
        self._matrix.data = values
        # A copy, because factorize() leaves the simplicial form, which is slow to refactor.
        return self._analysis.copy().factorize(self._matrix, ldl=False).get_factor(kind="LL", lower=True)


@cache
def _cholmod() -> Any:
    try:
        from sksparse import cholmod
    except (ImportError, ValueError):  # ValueError: it was built against another NumPy
        return None
    return cholmod


def _not_positive_definite() -> NotPositiveDefinite:
    return NotPositiveDefinite("the precision matrix is not positive definite in floating point.")


def _band(size: int) -> tuple[IntArray, IntArray, IntArray]:
    """The given order as a chain of blocks, in the form that `dissect` returns."""
    widths = np.diff(np.arange(0, size, _BAND_BLOCK), append=size)
    return np.arange(size), widths, np.minimum(np.arange(len(widths)), 1)


def _dissection(starts: IntArray, rows: IntArray, points: Array) -> tuple[IntArray, IntArray, IntArray]:
    from seacox._kernels.dissection import dissect

    # Ranks turn a lattice into whole numbers, whatever its steps, so that cuts follow its rows and diagonals exactly.
    ranks = np.column_stack([np.searchsorted(np.unique(axis), axis) for axis in points.T])
    return dissect(starts, rows, ranks)
