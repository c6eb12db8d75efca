cdef int check_pattern(const Py_ssize_t[::1] starts, const Py_ssize_t[::1] rows) except -1:
    """Refuse anything but the column starts and the rows of a square CSC matrix."""
    columns, entries = np.asarray(starts), np.asarray(rows)
    if len(columns) < 2 or columns[0] != 0 or columns[len(columns) - 1] != len(entries) or np.diff(columns).min() < 1:
        raise ValueError("the pattern must have an entry in every column")
    if entries.min() < 0 or entries.max() >= len(columns) - 1:
        raise ValueError("the pattern is not square")
