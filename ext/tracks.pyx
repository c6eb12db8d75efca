"""Follows vessels report by report, and finds where their tracks cut a gate.

Points are unit vectors along the ellipsoid's normal, so that poles and the antimeridian are like anywhere else.
Lengths are in Earth radii and times are microseconds. All state lies in arrays that the caller owns.
"""

from libc.math cimport atan2, cos, fabs, sin, sqrt, INFINITY, M_PI
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free, qsort
from libc.string cimport memset

include "reports.pxi"

cdef enum:
    TRACKS = 4  # vessels that can share one identifier
    MOST_CUTS = 64  # of the gate by one step

cdef enum:
    DUPLICATE, JUMP, LATE, JITTER, COUNTS

cdef struct Point:
    double x, y, z

cdef struct Fix:
    Point at
    double time

cdef struct Cut:
    double time, position, direction

# Only doubles, so that it is a row of a plain array. A row of zeros is a free track.
cdef struct Track:
    double reports
    Fix head  # the last accepted report
    Fix held  # the end of a long step, until the next report shows whether it was a jump; time 0 if there is none
    Cut cut  # the latest cut that has not been undone
    double net  # the sum of the cuts' directions since the vessel was last clear of the gate
    double cuts  # and their number
    double was_clear
    double room  # no more than the distance from the head to the gate
    double contested  # whether another track had the same identifier at the same time

cdef struct Piece:
    Point start, along, right
    double angle, station, length

cdef struct Rules:
    double max_gap, max_speed, slack, min_offset, long_step, spike_speed

cdef struct Job:
    const Piece* pieces  # the last holds only the gate's end
    Py_ssize_t count
    Rules rules
    int64_t* counts
    int64_t vessel
    void* found

TRACK_SHAPE = (TRACKS, sizeof(Track) // sizeof(double))


cdef inline Point minus(Point a, Point b) noexcept nogil:
    return Point(a.x - b.x, a.y - b.y, a.z - b.z)


cdef inline Point moved(Point a, Point by, double times) noexcept nogil:
    return Point(a.x + times * by.x, a.y + times * by.y, a.z + times * by.z)


cdef inline double dot(Point a, Point b) noexcept nogil:
    return a.x * b.x + a.y * b.y + a.z * b.z


cdef inline Point cross(Point a, Point b) noexcept nogil:
    return Point(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


cdef inline double distance(Point a, Point b) noexcept nogil:
    cdef Point apart = minus(a, b)
    return sqrt(dot(apart, apart))


cdef double clearance(const Job* job, Point at) noexcept nogil:
    cdef double least = INFINITY, along
    cdef const Piece* piece
    cdef Py_ssize_t k
    for k in range(job.count):
        piece = job.pieces + k
        along = min(max(dot(minus(at, piece.start), piece.along), 0), piece.angle)
        least = min(least, distance(at, moved(piece.start, piece.along, along)))
    return least


cdef int cuts_of(const Job* job, Fix a, Fix b, Cut* cuts) noexcept nogil:
    """Where the step from a to b cuts the gate, in order of time. Returns how many times."""
    cdef Point step = minus(b.at, a.at), at
    cdef Point across = cross(a.at, step)
    cdef bint side, next_side = dot(minus(job.pieces[0].start, a.at), across) > 0
    cdef const Piece* piece
    cdef double before, after, share, along
    cdef Cut cut
    cdef Py_ssize_t k
    cdef int count = 0, place
    for k in range(job.count):
        piece = job.pieces + k
        # A joint's side is found once for both its pieces, so a step through it cuts exactly one.
        side, next_side = next_side, dot(minus(piece[1].start, a.at), across) > 0
        before, after = dot(minus(a.at, piece.start), piece.right), dot(minus(b.at, piece.start), piece.right)
        if side == next_side or (before > 0) == (after > 0) or count == MOST_CUTS:
            continue
        share = before / (before - after)
        at = moved(a.at, step, share)
        if dot(at, piece.start) <= 0:  # the far side of the Earth
            continue
        along = min(max(atan2(dot(at, piece.along), dot(at, piece.start)) / piece.angle, 0), 1)
        cut = Cut(a.time + share * (b.time - a.time), piece.station + along * piece.length, 1 if after > 0 else -1)
        place = count
        while place and cuts[place - 1].time > cut.time:
            cuts[place] = cuts[place - 1]
            place -= 1
        cuts[place] = cut
        count += 1
    return count


cdef int come_clear(Job* job, Track* track) except -1 nogil:
    """The cuts since the vessel was last clear of the gate make one crossing, or none."""
    if track.was_clear and track.net:
        track.cuts -= 1
        with gil:
            (<list>job.found).append((track.cut.time, track.cut.position, job.vessel, track.cut.direction))
    job.counts[<int>JITTER] += <int64_t>track.cuts
    track.net = track.cuts = 0
    track.was_clear = 1
    return 0


cdef int advance(Job* job, Track* track, Fix to) except -1 nogil:
    cdef Cut cuts[MOST_CUTS]
    cdef double step = distance(track.head.at, to.at), pace
    cdef int k
    track.room -= step
    if track.room <= job.rules.min_offset:
        pace = step / (to.time - track.head.time) if step else 0
        for k in range(cuts_of(job, track.head, to, cuts) if step else 0):
            if k and (cuts[k].time - cuts[k - 1].time) * pace >= 2 * job.rules.min_offset:
                come_clear(job, track)  # between two arms of a bent gate
            track.net += cuts[k].direction
            track.cuts += 1
            if track.net * cuts[k].direction > 0:
                track.cut = cuts[k]
        track.room = clearance(job, to.at)
        if track.room >= job.rules.min_offset:
            come_clear(job, track)
    track.head = to
    track.held.time = 0
    track.reports += 1
    return 0


cdef int close(Job* job, Track* track) except -1 nogil:
    if track.held.time:
        advance(job, track, track.held)
    job.counts[<int>JITTER] += <int64_t>track.cuts
    job.counts[<int>JUMP] += track.reports == 1 and track.contested != 0
    memset(track, 0, sizeof(Track))
    return 0


cdef inline Fix latest(const Track* track) noexcept nogil:
    return track.held if track.held.time else track.head


cdef inline double reachable(const Job* job, Fix start, Fix end) noexcept nogil:
    """The distance between two reports, or infinity if no vessel could have made both."""
    cdef double apart = distance(start.at, end.at)
    return apart if apart <= job.rules.slack + job.rules.max_speed * fabs(end.time - start.time) else INFINITY


cdef bint is_spike(const Job* job, const Track* track, Fix following) noexcept nogil:
    """Whether the held report lies far out from two that agree, and too fast for a trip there and back."""
    cdef double out = distance(track.head.at, track.held.at), back = distance(track.held.at, following.at)
    if following.time <= track.held.time or reachable(job, track.head, following) > min(out, back) / 4:
        return False
    cdef double speed = max(out / (track.held.time - track.head.time), back / (following.time - track.held.time))
    return speed > job.rules.spike_speed


cdef int take(Job* job, Track* tracks, Fix fix) except -1 nogil:
    """Add a report to the nearest of its identifier's tracks that could have made it, or start another."""
    cdef Track* track
    cdef Track* nearest = NULL
    cdef Track* spare = tracks
    cdef double least = INFINITY, apart
    cdef int k, others = 0
    for k in range(TRACKS):
        track = tracks + k
        if not track.reports:
            spare = track if spare.reports else spare
            continue
        if fix.time - latest(track).time > job.rules.max_gap:
            close(job, track)
        if track.held.time and is_spike(job, track, fix):
            job.counts[<int>JUMP] += 1
            track.held.time = 0
            if fix.time - track.head.time > job.rules.max_gap:
                close(job, track)
        if track.reports:
            others += 1
            apart = reachable(job, latest(track), fix)
            if apart < least:
                nearest, least = track, apart
        if track.reports < spare.reports:
            spare = track
    if nearest == NULL:
        for k in range(TRACKS):
            tracks[k].contested = tracks[k].reports > 0
        close(job, spare)
        spare.head, spare.contested = fix, others > 0
        return advance(job, spare, fix)
    if fix.time <= latest(nearest).time:
        job.counts[<int>DUPLICATE if fix.time == latest(nearest).time else <int>LATE] += 1
        return 0
    if nearest.held.time:
        advance(job, nearest, nearest.held)
    if least > job.rules.long_step:
        nearest.held = fix
        return 0
    return advance(job, nearest, fix)


cdef int by_place(const void* left, const void* right) noexcept nogil:
    cdef const Report* a = <const Report*>left
    cdef const Report* b = <const Report*>right
    return (a.lon > b.lon) - (a.lon < b.lon) or (a.lat > b.lat) - (a.lat < b.lat)


cdef struct Slot:
    Py_ssize_t row  # in the arrays of vessels and tracks, counted from 1
    Py_ssize_t moment  # the last run of equal times that the vessel was seen in, counted from 1


cdef struct Table:
    Slot* slots
    size_t mask


cdef inline Slot* slot_of(Table table, const int64_t* vessels, int64_t vessel) noexcept nogil:
    cdef size_t at = (<uint64_t>vessel * 0x9E3779B97F4A7C15ULL >> 32) & table.mask
    while table.slots[at].row and vessels[table.slots[at].row - 1] != vessel:
        at = (at + 1) & table.mask
    return table.slots + at


cdef int rebuild(Table* table, const int64_t* vessels, Py_ssize_t known) except -1 nogil:
    """A hash table of the known vessels, with room for as many again."""
    cdef Py_ssize_t row
    while table.mask < 4 * <size_t>known + 8:
        table.mask = 2 * table.mask + 1
    free(table.slots)
    table.slots = <Slot*>calloc(table.mask + 1, sizeof(Slot))
    if table.slots == NULL:
        with gil:
            raise MemoryError
    for row in range(known):
        slot_of(table[0], vessels, vessels[row]).row = row + 1
    return 0


cdef struct Angle:
    double radians, sin, cos


cdef inline Angle angle_near(Angle known, double radians) noexcept nogil:
    """A sine and cosine from those of an angle nearby, by a series that is exact to rounding and much quicker."""
    cdef double x = radians - known.radians, square = x * x
    if square > 1e-3:
        return Angle(radians, sin(radians), cos(radians))
    cdef double sine = x * (1 - square * (1 / 6.0 - square * (1 / 120.0 - square * (1 / 5040.0))))
    cdef double cosine = 1 - square * (0.5 - square * (1 / 24.0 - square * (1 / 720.0)))
    return Angle(radians, known.sin * cosine + known.cos * sine, known.cos * cosine - known.sin * sine)


cdef inline Angle angle_of(double y, double x) noexcept nogil:
    cdef double radians = atan2(y, x)
    return Angle(radians, sin(radians), cos(radians))


def follow(
    Report[::1] reports, int64_t[::1] vessels, double[:, :, ::1] tracks, Py_ssize_t known, double now,
    const double[:, ::1] pieces, Rules rules, int64_t[::1] counts,
):
    """Take reports in order of time, then close the tracks that no report at `now` or later could continue.

    The first `known` rows of `vessels` and `tracks` are in use, and the rest are zeros with room for a vessel a report.
    Adds to `counts` the duplicates, jumps, late reports and cuts put down to jitter. Reorders reports of equal time.
    Returns the rows now in use, and each crossing as (time, position, vessel, direction).
    """
    cdef Py_ssize_t n = reports.shape[0], first = 0, end, i, k
    if not (0 <= known and known + n < vessels.shape[0] == tracks.shape[0] and counts.shape[0] == COUNTS):
        raise ValueError("the state has no room for these reports")
    if (tracks.shape[1], tracks.shape[2]) != TRACK_SHAPE or pieces.shape[0] < 2 or pieces.shape[1] * 8 != sizeof(Piece):
        raise ValueError("the tracks or the gate have the wrong shape")
    found = []
    cdef Job job = Job(<const Piece*>&pieces[0, 0], pieces.shape[0] - 1, rules, &counts[0], 0, <void*>found)
    cdef Track* state = <Track*>&tracks[0, 0, 0]
    cdef Table table = Table(NULL, 0)
    cdef Slot* slot
    cdef bint tied
    cdef Point middle = job.pieces[job.count // 2].start
    cdef Angle lon, gate_lon = angle_of(middle.y, middle.x)
    cdef Angle lat, gate_lat = angle_of(middle.z, sqrt(middle.x * middle.x + middle.y * middle.y))
    cdef double unit = M_PI / 180 / <double>PER_DEGREE
    try:
        with nogil:
            rebuild(&table, &vessels[0], known)
            while first < n:
                end, tied = first, False
                while end < n and reports[end].time == reports[first].time:
                    if 2 * <size_t>known > table.mask:
                        rebuild(&table, &vessels[0], known)
                        tied = True  # it may be: the table has forgotten
                    slot = slot_of(table, &vessels[0], reports[end].vessel)
                    if not slot.row:
                        vessels[known] = reports[end].vessel
                        known += 1
                        slot.row = known
                    tied = tied or slot.moment == first + 1
                    slot.moment = first + 1
                    end += 1
                if tied:  # the order of the rows must not decide which of a vessel's reports is kept
                    qsort(&reports[first], end - first, sizeof(Report), by_place)
                for i in range(first, end):
                    job.vessel = reports[i].vessel
                    lon, lat = angle_near(gate_lon, reports[i].lon * unit), angle_near(gate_lat, reports[i].lat * unit)
                    take(
                        &job,
                        state + TRACKS * (slot_of(table, &vessels[0], job.vessel).row - 1),
                        Fix(Point(lat.cos * lon.cos, lat.cos * lon.sin, lat.sin), reports[i].time),
                    )
                first = end
            for k in range(known * TRACKS):
                if state[k].reports and now - latest(state + k).time > rules.max_gap:
                    job.vessel = vessels[k // TRACKS]
                    close(&job, state + k)
    finally:
        free(table.slots)
    return known, found
