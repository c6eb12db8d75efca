from libc.stdint cimport int32_t, int64_t, uint8_t

# The record that seacox._ais.reports.REPORT describes.
cdef packed struct Report:
    int64_t vessel
    int64_t time
    int32_t lon
    int32_t lat
    uint8_t station

cdef enum:
    PER_DEGREE = 10000000
