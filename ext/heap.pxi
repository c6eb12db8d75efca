# Sites in order of a key, for the search.

cdef struct Entry:
    double key
    Py_ssize_t site


cdef inline bint _ahead(Entry one, Entry other) noexcept nogil:
    """Ties go to the first site, as they do in a plain argmax."""
    return one.key > other.key or (one.key == other.key and one.site < other.site)


cdef void _sift_down(Entry *heap, Py_ssize_t size, Py_ssize_t place) noexcept nogil:
    cdef Entry entry = heap[place]
    cdef Py_ssize_t child = 2 * place + 1
    while child < size:
        if child + 1 < size and _ahead(heap[child + 1], heap[child]):
            child += 1
        if not _ahead(heap[child], entry):
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = entry


cdef int _best_first(const void *one, const void *other) noexcept nogil:
    return _ahead((<const Entry *>other)[0], (<const Entry *>one)[0]) - _ahead(
        (<const Entry *>one)[0], (<const Entry *>other)[0])
