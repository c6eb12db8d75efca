# The pattern of a Cholesky factor, found once and shared by every factorisation.

cdef struct Supernode:
    Py_ssize_t first, width, height  # its first column, its columns, and the rows of its panel
    Py_ssize_t rows, panel, update  # where its rows, its values and its place on the stack begin
    Py_ssize_t child, sibling  # its last child, and its parent's child before it, or −1


cdef class Supernodes:
    """The structure of L for a symmetric CSC pattern that is eliminated in `order`, in a tree of dense blocks.

    The blocks come children first, with the given `widths` and numbers of `children`. Rows and columns are numbered
    by their place in the order.
    """

    cdef Supernode *nodes
    cdef readonly Py_ssize_t size, entries, values
    cdef Py_ssize_t count, tallest, stack_size
    cdef Py_ssize_t[::1] order
    cdef Py_ssize_t[::1] rows
    cdef Py_ssize_t[::1] in_parent  # beside each of `rows`, that row's place in the parent's front
    # The lower triangle of A by columns: where each starts, and each entry's place in A's values and in its panel.
    cdef Py_ssize_t[::1] column_starts, sources, targets

    def __init__(self, starts, neighbours, order, widths, children):
        check_pattern(starts, neighbours)
        self.size, self.entries, self.count = len(starts) - 1, len(neighbours), len(widths)
        if not np.array_equal(np.sort(order), np.arange(self.size)):
            raise ValueError("the order does not name each column once")
        if len(children) != self.count or np.sum(widths) != self.size or np.min(widths) < 0:
            raise ValueError("the blocks do not share out the columns")
        self.order = np.array(order, np.intp)
        self.link_tree(widths, children)
        self.take_lower_triangle(starts, neighbours)
        self.find_rows()
        self.lay_out()

    def __dealloc__(self):
        free(self.nodes)

    cdef int link_tree(self, const Py_ssize_t[::1] widths, const Py_ssize_t[::1] children) except -1:
        cdef Py_ssize_t s, _, first = 0, eldest = 0
        cdef Py_ssize_t waiting = -1  # the supernodes without a parent yet, linked as siblings
        cdef Supernode *node
        self.nodes = <Supernode *> calloc(self.count, sizeof(Supernode))
        if self.nodes == NULL:
            raise MemoryError
        for s in range(self.count):
            node = self.nodes + s
            node.first, node.width, node.child = first, widths[s], waiting if children[s] > 0 else -1
            for _ in range(children[s]):
                if waiting < 0:
                    raise ValueError("a block has more children than come before it")
                eldest, waiting = waiting, self.nodes[waiting].sibling
            if children[s] > 0:
                self.nodes[eldest].sibling = -1
            node.sibling, waiting = waiting, s
            first += widths[s]
        if self.nodes[self.count - 1].sibling >= 0:
            raise ValueError("the blocks are not one tree")

    cdef int take_lower_triangle(self, const Py_ssize_t[::1] starts, const Py_ssize_t[::1] neighbours) except -1:
        """Leaves each entry's row in `targets`."""
        cdef Py_ssize_t[::1] place = np.argsort(self.order)
        cdef Py_ssize_t column, entry, kept = 0
        self.column_starts = np.zeros(self.size + 1, np.intp)
        self.sources, self.targets = np.empty((2, self.entries), np.intp)
        for column in range(self.size):
            for entry in range(starts[self.order[column]], starts[self.order[column] + 1]):
                if place[neighbours[entry]] >= column:
                    self.sources[kept], self.targets[kept] = entry, place[neighbours[entry]]
                    kept += 1
            self.column_starts[column + 1] = kept

    cdef int find_rows(self) except -1:
        """A supernode's rows are its columns, their entries in A, and the rows that its children hand on."""
        cdef Py_ssize_t[::1] seen_by = np.full(self.size, -1, np.intp)
        cdef Py_ssize_t s, c, i, end, used = 0
        cdef Supernode *node
        self.rows = np.empty(4 * self.size, np.intp)
        for s in range(self.count):
            node = self.nodes + s
            if used + self.size > self.rows.shape[0]:
                self.rows = np.resize(self.rows, 2 * self.rows.shape[0])
            node.rows, end, c = used, node.first + node.width, node.child
            for i in range(node.first, end):
                self.rows[used], seen_by[i] = i, s
                used += 1
            i = self.column_starts[node.first]
            used = self.add_rows(self.targets, i, self.column_starts[end], seen_by, s, used)
            while c >= 0:
                i = self.nodes[c].rows
                used = self.add_rows(self.rows, i + self.nodes[c].width, i + self.nodes[c].height, seen_by, s, used)
                c = self.nodes[c].sibling
            node.height = used - node.rows
            if node.height:
                qsort(&self.rows[node.rows], node.height, sizeof(Py_ssize_t), ascending)
                if self.rows[node.rows] < node.first:
                    raise ValueError("the pattern joins blocks on different branches of the tree")
        self.in_parent = np.zeros(used + 1, np.intp)

    cdef Py_ssize_t add_rows(
        self, Py_ssize_t[::1] source, Py_ssize_t first, Py_ssize_t end, Py_ssize_t[::1] seen_by, Py_ssize_t s,
        Py_ssize_t used,
    ) noexcept:
        cdef Py_ssize_t i
        for i in range(first, end):
            if seen_by[source[i]] != s:
                self.rows[used], seen_by[source[i]] = source[i], s
                used += 1
        return used

    cdef int lay_out(self) except -1:
        """Give each panel and update its memory, and each entry its place in a front."""
        cdef Py_ssize_t[::1] place = np.empty(self.size, np.intp)
        cdef Py_ssize_t s, c, i, j, top = 0
        cdef Supernode *node
        for s in range(self.count):
            node = self.nodes + s
            for i in range(node.height):
                place[self.rows[node.rows + i]] = i
            for j in range(node.width):
                for i in range(self.column_starts[node.first + j], self.column_starts[node.first + j + 1]):
                    self.targets[i] = place[self.targets[i]] + j * node.height
            c = node.child
            while c >= 0:
                for i in range(self.nodes[c].rows + self.nodes[c].width, self.nodes[c].rows + self.nodes[c].height):
                    self.in_parent[i] = place[self.rows[i]]
                top, c = self.nodes[c].update, self.nodes[c].sibling
            node.panel, node.update = self.values, top
            self.values += node.height * node.width
            top += (node.height - node.width) * (node.height - node.width + 1) // 2
            self.tallest, self.stack_size = max(self.tallest, node.height), max(self.stack_size, top)


cdef int ascending(const void *a, const void *b) noexcept nogil:
    cdef Py_ssize_t first = (<const Py_ssize_t *> a)[0], second = (<const Py_ssize_t *> b)[0]
    return (first > second) - (first < second)
