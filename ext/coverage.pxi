# Which targets a site can detect, and with what probability.
#
# Targets are sorted into strips, and into cells along each strip. Those within a site's reach are then a few runs of
# consecutive targets, found without a search, and every loop over them vectorises.

cdef enum:
    MOST_STRIPS = 64

cdef double FAINT = 0.01  # as in _placement/detection.py

cdef enum:  # the shapes of a law, as in _placement/detection.py
    GAUSSIAN, DISC, TABLE, DISTANCE  # DISTANCE leaves distances in the rows, for the caller to turn into probabilities

cdef struct Law:  # one row of `laws`
    double shape, peak, scale, reach, first_knot, last_knot, core  # past `core` the probability is at most FAINT

cdef struct Row:  # one site's detection probabilities, run after run
    Py_ssize_t runs, size
    Py_ssize_t first[MOST_STRIPS]
    Py_ssize_t count[MOST_STRIPS]
    const double *values


cdef inline Py_ssize_t _clamped(double index, Py_ssize_t size) noexcept nogil:
    return 0 if not index > 0 else size - 1 if index >= size - 1 else <Py_ssize_t>index


cdef vectorised _squared_distances(const Row *row, const double *x, const double *y, const double *offset,
                                   double at_x, double at_y, double *out) noexcept nogil:
    """To points (x, y), or with `offset` to the lines that have these unit normals."""
    cdef Py_ssize_t run, i, first
    cdef double across, along
    for run in range(row.runs):
        first = row.first[run]
        if offset == NULL:
            for i in range(row.count[run]):
                across, along = x[first + i] - at_x, y[first + i] - at_y
                out[i] = across * across + along * along
        else:
            for i in range(row.count[run]):
                across = x[first + i] * at_x + y[first + i] * at_y - offset[first + i]
                out[i] = across * across
        out += row.count[run]


cdef vectorised _apply_law(const Law *law, const double *knots, double *values, Py_ssize_t size) noexcept nogil:
    """Turn squared distances into probabilities. `knots` holds (distance, probability) pairs."""
    cdef Py_ssize_t i, low, high, middle
    cdef double peak = law.peak, rate = -1 / (64 * law.scale), edge = law.reach * law.reach, value, distance, x
    if law.shape == GAUSSIAN:
        # exp(x)⁶⁴ from a short series is within 3e-12 of the Gaussian, in half the operations of a general exp.
        for i in range(size):
            x = min(values[i], edge) * rate
            value = 1 + x * (1 + x * (1.0 / 2 + x * (1.0 / 6 + x * (1.0 / 24 + x * (1.0 / 120 + x * (1.0 / 720))))))
            value *= value
            value *= value
            value *= value
            value *= value
            value *= value
            value *= value * peak
            values[i] = value if values[i] <= edge else 0.0
    elif law.shape == DISC:
        for i in range(size):
            values[i] = peak if values[i] <= edge else 0.0
    elif law.shape == DISTANCE:
        for i in range(size):
            values[i] = sqrt(values[i])
    else:
        for i in range(size):
            distance, low, high = sqrt(values[i]), <Py_ssize_t>law.first_knot, <Py_ssize_t>law.last_knot
            while high - low > 1:
                middle = (low + high) >> 1
                low, high = (middle, high) if knots[2 * middle] <= distance else (low, middle)
            value = min((distance - knots[2 * low]) / (knots[2 * high] - knots[2 * low]), 1.0)
            value = peak * (knots[2 * low + 1] + value * (knots[2 * high + 1] - knots[2 * low + 1]))
            values[i] = value if values[i] <= edge else 0.0


cdef vectorised _row_dot(const Row *row, const double *weights, double *out) noexcept nogil:
    cdef Py_ssize_t run
    cdef const double *values = row.values
    cdef double result = 0
    for run in range(row.runs):
        result += dot(values, weights + row.first[run], row.count[run])
        values += row.count[run]
    out[0] = result


cdef inline double row_dot(const Row *row, const double *weights) noexcept nogil:
    cdef double result
    _row_dot(row, weights, &result)
    return result


cdef vectorised row_thin(const Row *row, double *left) noexcept nogil:
    """Multiply by the chance of a miss."""
    cdef Py_ssize_t run, i
    cdef const double *values = row.values
    cdef double *part
    for run in range(row.runs):
        part = left + row.first[run]
        for i in range(row.count[run]):
            part[i] *= 1 - values[i]
        values += row.count[run]


cdef void row_copy(const Row *row, const double *source, double *target) noexcept nogil:
    cdef Py_ssize_t run
    for run in range(row.runs):
        memcpy(target + row.first[run], source + row.first[run], row.count[run] * sizeof(double))


cdef void row_clear(const Row *row, double *target) noexcept nogil:
    cdef Py_ssize_t run
    for run in range(row.runs):
        memset(target + row.first[run], 0, row.count[run] * sizeof(double))


@cython.final
cdef class Coverage:
    """The detection of `targets` from `sites`, each of which follows the row of `laws` that `kinds` gives.

    Targets are points (x, y), or with `tracks` lines (offset, angle of the normal). Arrays over the targets are in
    this class's own order: target i here is the caller's `order[i]`.
    """

    cdef readonly Py_ssize_t size, sites
    cdef readonly object order, kept
    cdef bint tracks
    cdef double[:, ::1] targets
    cdef const double[:, ::1] places, laws, knots
    cdef const Py_ssize_t[::1] kinds
    cdef Py_ssize_t[::1] cell_start, kept_start
    cdef double[::1] kept_values
    cdef Py_ssize_t strips, columns
    cdef double west, east, south, per_column, strip_height, cell_diagonal

    def __init__(self, const double[:, ::1] targets, bint tracks, const double[:, ::1] sites,
                 const Py_ssize_t[::1] kinds, const double[:, ::1] laws, const double[:, ::1] knots):
        cdef Py_ssize_t i
        cdef double reach = 0
        if targets.shape[1] != 2 or sites.shape[1] != 2 or laws.shape[1] != 7 or knots.shape[1] != 2:
            raise ValueError("an array has the wrong number of columns")
        if targets.shape[0] == 0 or knots.shape[0] == 0 or kinds.shape[0] != sites.shape[0]:
            raise ValueError("an array has the wrong number of rows")
        for i in range(kinds.shape[0]):
            if not 0 <= kinds[i] < laws.shape[0]:
                raise ValueError("a site has no law")
        for i in range(laws.shape[0]):
            if laws[i, 0] == TABLE and not 0 <= laws[i, 4] < laws[i, 5] <= knots.shape[0] - 1:
                raise ValueError("a table lies outside the knots")
            reach = max(reach, laws[i, 3])
        self.size, self.sites, self.tracks = targets.shape[0], sites.shape[0], tracks
        self.places, self.kinds, self.laws, self.knots = sites, kinds, laws, knots
        self.kept_start = None
        self._lay_cells(targets, max(reach, 1e-12))
        self._sort(targets)

    cdef void _lay_cells(self, const double[:, ::1] targets, double reach) noexcept:
        cdef Py_ssize_t i
        cdef double west = targets[0, 0], east = west, south = targets[0, 1], north = south
        for i in range(self.size):
            west, east = min(west, targets[i, 0]), max(east, targets[i, 0])
            south, north = min(south, targets[i, 1]), max(north, targets[i, 1])
        if self.tracks:
            self.strips = min(1 + self.size // 32, <Py_ssize_t>MOST_STRIPS)
        else:
            self.strips = 1 + _clamped(3 * (north - south) / reach, 1 + <Py_ssize_t>(2 * sqrt(self.size)))
        self.columns = 1 + _clamped(32 * (east - west) / reach, 1 + 4 * self.size // self.strips)
        self.west, self.east, self.south = west, east, south
        self.per_column = self.columns / max(east - west, 1e-12)
        self.strip_height = (north - south) / self.strips
        self.cell_diagonal = hypot(self.strip_height, 1 / self.per_column)

    cdef _sort(self, const double[:, ::1] targets):
        """A counting sort by cell."""
        cdef Py_ssize_t i, place, cells = self.strips * self.columns
        cdef double per_strip = 1 / self.strip_height if self.strips > 1 else 0
        self.order = np.empty(self.size, np.intp)
        self.cell_start = np.zeros(cells + 2, np.intp)
        self.targets = np.empty((2 + self.tracks, self.size))
        cdef Py_ssize_t[::1] order = self.order, start = self.cell_start, cell = np.empty(self.size, np.intp)
        cdef double[:, ::1] ordered = self.targets
        with nogil:
            for i in range(self.size):
                cell[i] = self.columns * _clamped((targets[i, 1] - self.south) * per_strip, self.strips)
                cell[i] += _clamped((targets[i, 0] - self.west) * self.per_column, self.columns)
                start[cell[i] + 2] += 1
            for i in range(cells):
                start[i + 2] += start[i + 1]
            for i in range(self.size):
                place = start[cell[i] + 1]
                start[cell[i] + 1] = place + 1
                order[place] = i
                if self.tracks:
                    ordered[0, place], ordered[1, place] = cos(targets[i, 1]), sin(targets[i, 1])
                    ordered[2, place] = targets[i, 0]
                else:
                    ordered[0, place], ordered[1, place] = targets[i, 0], targets[i, 1]

    cdef inline double reach(self, Py_ssize_t site) noexcept nogil:
        return self.laws[self.kinds[site], 3]

    cdef inline bint within(self, Py_ssize_t one, Py_ssize_t other, double distance) noexcept nogil:
        cdef double x = self.places[one, 0] - self.places[other, 0], y = self.places[one, 1] - self.places[other, 1]
        return x * x + y * y < distance * distance

    cdef inline bint interact(self, Py_ssize_t one, Py_ssize_t other) noexcept nogil:
        """Whether one site may detect a target in the other's runs, which pass its reach by up to a cell."""
        cdef double distance = self.reach(one) + self.reach(other) + self.cell_diagonal
        return self.tracks or self.within(one, other, 1.00001 * distance)

    cdef inline bint overlap(self, Py_ssize_t one, Py_ssize_t other) noexcept nogil:
        """Whether both may detect some target more than faintly."""
        return self.tracks or self.within(one, other, self.laws[self.kinds[one], 6] + self.laws[self.kinds[other], 6])

    cdef void find_runs(self, Py_ssize_t site, Row *row) noexcept nogil:
        cdef double x = self.places[site, 0], y = self.places[site, 1], reach = 1.000001 * self.reach(site)
        cdef double middle, centre = x, half, gap, height = self.strip_height
        cdef Py_ssize_t strip, first, last, lowest = 0, highest = self.strips - 1
        if self.strips > 1 and not self.tracks:
            lowest = _clamped((y - reach - self.south) / height, self.strips)
            highest = min(_clamped((y + reach - self.south) / height, self.strips), lowest + MOST_STRIPS - 1)
        row.runs = row.size = 0
        for strip in range(lowest, highest + 1):
            middle = self.south + (strip + 0.5) * height
            if self.tracks:
                centre, half = x * cos(middle) + y * sin(middle), reach + sqrt(x * x + y * y) * height / 2
            else:
                gap = max(fabs(y - middle) - height / 2, 0.0)
                half = sqrt(reach * reach - gap * gap) if gap <= reach else -INFINITY
            if centre + half < self.west or centre - half > self.east:
                continue
            first = strip * self.columns + _clamped((centre - half - self.west) * self.per_column, self.columns)
            last = strip * self.columns + _clamped((centre + half - self.west) * self.per_column, self.columns)
            row.first[row.runs] = self.cell_start[first]
            row.count[row.runs] = max(self.cell_start[last + 1] - self.cell_start[first], 0)
            row.size += row.count[row.runs]
            row.runs += 1

    cdef void compute(self, Py_ssize_t site, Row *row, double *out) noexcept nogil:
        _squared_distances(row, &self.targets[0, 0], &self.targets[1, 0], &self.targets[2, 0] if self.tracks else NULL,
                           self.places[site, 0], self.places[site, 1], out)
        _apply_law(<const Law *>&self.laws[self.kinds[site], 0], &self.knots[0, 0], out, row.size)
        row.values = out

    cdef void load(self, Py_ssize_t site, Row *row, double *buffer) noexcept nogil:
        """Fill `row`. Unless rows are kept its values go to `buffer`, which has room for every target."""
        self.find_runs(site, row)
        if self.kept is None:
            self.compute(site, row, buffer)
        else:
            row.values = &self.kept_values[self.kept_start[site]]

    cdef check(self, const Py_ssize_t[::1] sites):
        cdef Py_ssize_t i
        for i in range(sites.shape[0]):
            if not 0 <= sites[i] < self.sites:
                raise ValueError("there is no such site")

    def estimated_pairs(self):
        """About how many pairs of site and target are within reach, from a sample of the sites."""
        cdef Py_ssize_t i, pairs = 0, sample = min(self.sites, 101)
        cdef Row row
        for i in range(sample):
            self.find_runs(i * self.sites // sample, &row)
            pairs += row.size
        return pairs // max(sample, 1) * self.sites

    def row_starts(self):
        """Where each site's row starts among the kept values, and then their number."""
        cdef Py_ssize_t site
        cdef Row row
        if self.kept_start is None:
            self.kept_start = np.zeros(self.sites + 1, np.intp)
            with nogil:
                for site in range(self.sites):
                    self.find_runs(site, &row)
                    self.kept_start[site + 1] = self.kept_start[site] + row.size
        return np.asarray(self.kept_start)

    def keep(self, share):
        """Compute every row once, into the array `kept`. `share(work, n)` calls work(first, last) to cover 0 to n."""
        kept = np.zeros(self.row_starts()[self.sites] + 1)
        self.kept_values = kept
        share(self._keep_rows, self.sites)
        self.kept = kept

    def _keep_rows(self, Py_ssize_t first, Py_ssize_t last):
        cdef Py_ssize_t site
        cdef Row row
        with nogil:
            for site in range(max(first, 0), min(last, self.sites)):
                self.find_runs(site, &row)
                self.compute(site, &row, &self.kept_values[self.kept_start[site]])

    def gains(self, const double[::1] weights, double[::1] out, Py_ssize_t first, Py_ssize_t last):
        """Write Σᵢ weightᵢ γ(i, site) to out[site], for the sites from `first` up to `last`."""
        cdef Py_ssize_t site
        cdef Row row
        cdef double[::1] buffer = np.empty(self.size)
        if weights.shape[0] != self.size or out.shape[0] != self.sites or first < 0 or last > self.sites:
            raise ValueError("the arrays do not fit the targets and sites")
        with nogil:
            for site in range(first, last):
                self.load(site, &row, &buffer[0])
                out[site] = row_dot(&row, &weights[0])

    def thin(self, double[::1] left, const Py_ssize_t[::1] sites):
        """Multiply `left` by the chance that each site misses, in turn, and return what each took from its sum."""
        cdef Py_ssize_t i
        cdef Row row
        if left.shape[0] != self.size:
            raise ValueError("the array does not fit the targets")
        self.check(sites)
        result = np.empty(sites.shape[0])
        cdef double[::1] taken = result, buffer = np.empty(self.size)
        with nogil:
            for i in range(sites.shape[0]):
                self.load(sites[i], &row, &buffer[0])
                taken[i] = row_dot(&row, &left[0])
                row_thin(&row, &left[0])
        return result
