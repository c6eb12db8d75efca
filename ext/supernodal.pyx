"""A sparse Cholesky factor in dense blocks: multifrontal factorisation, solves, and selected inversion."""

from libc.math cimport log
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport calloc, free, qsort
from libc.string cimport memcpy, memset

import numpy as np

include "simd.pxi"
include "pattern.pxi"
include "supernodes.pxi"
include "fronts.pxi"

ctypedef fused index:
    int32_t
    int64_t

cdef enum:
    DRAWS = 32  # vectors that share one pass through the factor


cdef class Factor:
    """L, where L Lᵀ is A with its rows and columns in the order of `tree`. Vectors are in A's own order.

    Threads may share the solves and `correlate`. The other methods use the factor's own work space.
    """

    cdef Supernodes tree
    cdef double[::1] values
    cdef double[::1] stack  # packed lower triangles, on their way between a supernode and its parent
    cdef double[::1] front, scratch

    def __init__(self, Supernodes tree not None):
        self.tree, self.values, self.stack = tree, np.zeros(tree.values), np.empty(tree.stack_size + 1)
        self.front, self.scratch = np.empty(tree.tallest * tree.tallest), np.empty((tree.tallest + STRIP) * STRIP)

    def factorise(self, const double[::1] entries):
        """Factor the matrix that has these values in the pattern's order."""
        cdef Py_ssize_t s
        if entries.shape[0] != self.tree.entries:
            raise ValueError("the values do not match the pattern")
        with nogil:
            for s in range(self.tree.count):
                self.eliminate(self.tree.nodes + s, &entries[0])

    def adopt(self, const index[::1] starts, const index[::1] rows, const double[::1] entries):
        """Take L from a CSC matrix that was factored elsewhere, in the same order."""
        cdef Py_ssize_t s, j, i, size = self.tree.size, stored = min(rows.shape[0], entries.shape[0])
        cdef Supernode *node
        cdef double[::1] column = np.zeros(size)
        if starts.shape[0] != size + 1 or np.min(starts) < 0 or np.max(starts) > stored:
            raise ValueError("the factor does not match the pattern")
        with nogil:
            for s in range(self.tree.count):
                node = self.tree.nodes + s
                for j in range(node.width):
                    for i in range(starts[node.first + j], starts[node.first + j + 1]):
                        if 0 <= rows[i] < size:
                            column[rows[i]] = entries[i]
                    for i in range(j, node.height):
                        self.values[node.panel + i + j * node.height] = column[self.tree.rows[node.rows + i]]
                        column[self.tree.rows[node.rows + i]] = 0

    def log_determinant(self):
        """log|A|. It is not finite if A was not positive definite."""
        cdef Py_ssize_t s, j
        cdef Supernode *node
        cdef double half = 0
        with nogil:
            for s in range(self.tree.count):
                node = self.tree.nodes + s
                for j in range(node.width):
                    half += log(self.values[node.panel + j + j * node.height])
        return 2 * half

    def solve(self, double[::1] vector):
        """Overwrite b with A⁻¹ b."""
        cdef Py_ssize_t i, size = self.tree.size
        cdef double[::1] x = np.empty(size + self.tree.tallest)
        if vector.shape[0] != size:
            raise ValueError("the vector does not have one value for each row")
        with nogil:
            for i in range(size):
                x[i] = vector[self.tree.order[i]]
            self.forward(&x[0], &x[size])
            self.backward(&x[0], &x[size], 1)
            for i in range(size):
                vector[self.tree.order[i]] = x[i]

    def solve_lower(self, double[::1] vector):
        """Overwrite b, which is in the tree's order, with L⁻¹ b."""
        cdef double[::1] local = np.empty(self.tree.tallest)
        if vector.shape[0] != self.tree.size:
            raise ValueError("the vector does not have one value for each row")
        with nogil:
            self.forward(&vector[0], &local[0])

    def correlate(self, const double[:, :] normals, double[:, :] out):
        """Turn columns of standard normals into columns with covariance A⁻¹."""
        cdef Py_ssize_t i, j, count, first = 0, size = self.tree.size
        cdef double[::1] x = np.empty((size + self.tree.tallest) * DRAWS)
        if normals.shape[0] != size or out.shape[0] != size or out.shape[1] != normals.shape[1]:
            raise ValueError("the draws do not have one value for each row")
        with nogil:
            while first < normals.shape[1]:
                count = min(DRAWS, normals.shape[1] - first)
                for i in range(size):
                    for j in range(count):
                        x[i * count + j] = normals[i, first + j]
                self.backward(&x[0], &x[size * count], count)
                for i in range(size):
                    for j in range(count):
                        out[self.tree.order[i], first + j] = x[i * count + j]
                first += count

    def inverse_diagonal(self, double[::1] out):
        """The diagonal of A⁻¹, from the entries of A⁻¹ on L's pattern alone."""
        cdef Py_ssize_t s
        if out.shape[0] != self.tree.size:
            raise ValueError("the vector does not have one value for each row")
        with nogil:
            for s in range(self.tree.count - 1, -1, -1):
                self.invert(self.tree.nodes + s, &out[0])

    cdef void eliminate(self, const Supernode *node, const double *entries) noexcept nogil:
        cdef Py_ssize_t i, rest = node.height - node.width
        cdef double *panel = &self.values[0] + node.panel
        cdef double *packed = &self.stack[node.update]
        memset(panel, 0, node.height * node.width * sizeof(double))
        for i in range(self.tree.column_starts[node.first], self.tree.column_starts[node.first + node.width]):
            panel[self.tree.targets[i]] = entries[self.tree.sources[i]]
        self.add_updates(node, 0, node.width, panel, node.height)
        factor_panel(panel, node.height, node.width)
        form_update(&self.front[0], panel, node.height, node.width)
        self.add_updates(node, node.width, node.height, &self.front[0], rest)
        for i in range(rest):
            memcpy(packed, &self.front[i + i * rest], (rest - i) * sizeof(double))
            packed += rest - i

    cdef void add_updates(
        self, const Supernode *node, Py_ssize_t first, Py_ssize_t end, double *block, Py_ssize_t stride
    ) noexcept nogil:
        """Add what the children hand on in the front's columns `first` to `end` to the block that starts there."""
        cdef Py_ssize_t i, j, rest, c = node.child
        cdef const Supernode *child
        cdef const Py_ssize_t *place
        cdef const double *packed
        cdef double *column
        while c >= 0:
            child = self.tree.nodes + c
            place, packed = &self.tree.in_parent[child.rows + child.width], &self.stack[child.update]
            rest, c = child.height - child.width, child.sibling
            for j in range(rest):
                if first <= place[j] < end:
                    column = block + (place[j] - first) * stride
                    for i in range(j, rest):
                        column[place[i] - first] += packed[i - j]
                packed += rest - j

    cdef void invert(self, const Supernode *node, double *diagonal) noexcept nogil:
        """Complete the supernode's front of A⁻¹ from what its parent left, and leave each child its part."""
        cdef Py_ssize_t i, j, rest, height = node.height, c = node.child
        cdef double *front = &self.front[0]
        cdef double *packed = &self.stack[node.update]
        cdef const Supernode *child
        cdef const Py_ssize_t *place
        for j in range(node.width, height):
            memcpy(front + j + j * height, packed, (height - j) * sizeof(double))
            for i in range(j + 1, height):
                front[j + i * height] = packed[i - j]
            packed += height - j
        invert_front(front, &self.values[0] + node.panel, height, node.width, &self.scratch[0])
        for j in range(node.width):
            diagonal[self.tree.order[node.first + j]] = front[j + j * height]
        while c >= 0:
            child = self.tree.nodes + c
            place, packed = &self.tree.in_parent[child.rows + child.width], &self.stack[child.update]
            rest, c = child.height - child.width, child.sibling
            for j in range(rest):
                for i in range(j, rest):
                    packed[i - j] = front[place[i] + place[j] * height]
                packed += rest - j

    cdef void forward(self, double *x, double *local) noexcept nogil:
        cdef Py_ssize_t s, i
        cdef const Supernode *node
        for s in range(self.tree.count):
            node = self.tree.nodes + s
            for i in range(node.height):
                local[i] = x[self.tree.rows[node.rows + i]]
            forward_substitute(local, &self.values[0] + node.panel, node.height, node.width)
            for i in range(node.height):
                x[self.tree.rows[node.rows + i]] = local[i]

    cdef void backward(self, double *x, double *local, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t s, i
        cdef const Supernode *node
        for s in range(self.tree.count - 1, -1, -1):
            node = self.tree.nodes + s
            for i in range(node.height):
                if count == 1:
                    local[i] = x[self.tree.rows[node.rows + i]]
                else:
                    memcpy(local + i * count, x + self.tree.rows[node.rows + i] * count, count * sizeof(double))
            back_substitute(local, &self.values[0] + node.panel, node.height, node.width, count)
            memcpy(x + node.first * count, local, node.width * count * sizeof(double))
