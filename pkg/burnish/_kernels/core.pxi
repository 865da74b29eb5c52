# What every binding shares: image views, errors, progress and Ctrl-C.


cdef extern from "core/units.h" nogil:
    ctypedef struct team:
        pass

    ctypedef struct working_units:
        double scale, low, high, reach
        double *shift

    capi.burnish_status burnish_image_check(const capi.burnish_volume *image)
    capi.burnish_status burnish_team_open(team **opened, const capi.burnish_context *context)
    capi.burnish_status burnish_team_close(team *crew, capi.burnish_status status)
    capi.burnish_status burnish_units_measure(
        working_units *units, const capi.burnish_volume *image, team *crew)
    void burnish_units_release(working_units *units)
    void burnish_units_load_all(
        const capi.burnish_volume *image, const double *scales, const double *shifts, float *to)
    void burnish_units_store_all(
        const capi.burnish_volume *image, const double *scales, const double *shifts,
        const float *source)

cdef extern from "core/eigen.h" nogil:
    void burnish_eigen(double *matrix, ptrdiff_t size, double *values)

cdef extern from "core/system.h" nogil:
    int burnish_usable_cores()

VERSION = capi.burnish_version().decode()
MAX_SIDE = capi.BURNISH_MAX_SIDE
MAX_CHANNELS = capi.BURNISH_MAX_CHANNELS
SAMPLE_TYPES = {
    np.dtype(np.uint8): capi.BURNISH_UINT8,
    np.dtype(np.uint16): capi.BURNISH_UINT16,
    np.dtype(np.float32): capi.BURNISH_FLOAT32,
    np.dtype(np.float64): capi.BURNISH_FLOAT64,
}


cdef capi.burnish_volume volume_view(object array) except *:
    """Describe a ([depth,] height, width, channels) array, which the caller keeps alive."""
    cdef capi.burnish_volume volume
    cdef Py_buffer buffer
    shape, strides = array.shape, array.strides
    if len(shape) == 3:
        shape, strides = (1, *shape), (0, *strides)
    volume.type = SAMPLE_TYPES[array.dtype]
    volume.depth, volume.height, volume.width, volume.channels = shape
    volume.plane_stride, volume.row_stride, volume.column_stride, volume.channel_stride = strides
    PyObject_GetBuffer(array, &buffer, PyBUF_RECORDS_RO)
    volume.data = buffer.buf
    PyBuffer_Release(&buffer)
    return volume


cdef capi.burnish_image view(object array) except *:
    """The same, for a kernel that takes no depth."""
    cdef capi.burnish_volume v = volume_view(array)
    if v.depth != 1:
        check(capi.BURNISH_ERROR_SIZE)
    return capi.burnish_image(
        v.data, v.type, v.height, v.width, v.channels, v.row_stride, v.column_stride,
        v.channel_stride)


cdef const capi.burnish_volume *optional_volume(
    object array, capi.burnish_volume *room
) except? NULL:
    if array is None:
        return NULL
    room[0] = volume_view(array)
    return room


cdef class Depth:
    """The relation of the planes, and the arrays that go with `plane`."""

    cdef capi.burnish_depth_settings settings
    cdef capi.burnish_volume initial, guide, levels, mask, flagged

    def __init__(
        self, plane, relation=None, initial=None, guide=None, levels=None, mask=None, flagged=None
    ):
        memset(&self.settings, 0, sizeof(self.settings))
        if relation is not None:
            self.settings.weight = relation.weight
            self.settings.follow_motion = relation.moves
        if levels is not None and levels.ndim < plane.ndim:
            levels = levels[..., None]
        self.settings.initial = optional_volume(initial, &self.initial)
        self.settings.guide = optional_volume(guide, &self.guide)
        self.settings.levels = optional_volume(levels, &self.levels)
        self.settings.mask = optional_volume(mask, &self.mask)
        self.settings.flagged = optional_volume(flagged, &self.flagged)


cdef const capi.burnish_image *optional_view(object array, capi.burnish_image *room) except? NULL:
    if array is None:
        return NULL
    room[0] = view(array)
    return room


cdef const capi.burnish_image *map_view(object array, capi.burnish_image *room) except? NULL:
    """As `optional_view`, for one channel that may come without its axis."""
    return optional_view(array[..., None] if array is not None and array.ndim == 2 else array, room)


cdef int check(capi.burnish_status status) except -1:
    if status == capi.BURNISH_OK:
        return 0
    message = capi.burnish_status_message(status).decode()
    raise MemoryError(message) if status == capi.BURNISH_ERROR_MEMORY else ValueError(message)


cdef int on_progress(double fraction, void *user) noexcept with gil:
    cdef Call call = <Call>user
    try:
        PyErr_CheckSignals()
        if call.progress is not None:
            call.progress(fraction)
    except BaseException as error:
        call.error = error
        return 1
    return 0


cdef class Call:
    """The context and the report of one call into C."""

    cdef capi.burnish_context context
    cdef capi.burnish_report report
    cdef object progress, error
    cdef double[::1] energies

    def __init__(self, workers, progress=None, energy_steps=0):
        self.context.workers = workers
        self.context.progress = <capi.burnish_progress>on_progress
        self.context.user = <void *>self
        self.progress = progress
        self.energies = np.empty(energy_steps + 1)
        self.report.energy = &self.energies[0]
        self.report.energy_capacity = energy_steps

    cdef int finish(self, capi.burnish_status status) except -1:
        error, self.error = self.error, None
        if error is not None:
            raise error
        return check(status)

    @property
    def iterations(self):
        return self.report.iterations

    @property
    def converged(self):
        return self.report.converged != 0

    @property
    def energy(self):
        return np.array(self.energies[:min(self.iterations, self.report.energy_capacity)])


def usable_cores():
    return burnish_usable_cores()


def eigen(matrix):
    """The eigenvalues of a symmetric matrix, in no order, and its eigenvectors as rows."""
    cdef double[:, ::1] vectors = np.array(matrix, np.float64, order="C")
    cdef double[::1] values = np.empty(3 * len(matrix))
    with nogil:
        burnish_eigen(&vectors[0, 0], vectors.shape[0], &values[0])
    return np.asarray(values)[:len(matrix)], np.asarray(vectors)


def survey(plane, workers):
    """None if a sample is not finite. Otherwise the lowest and the highest, half the furthest that
    any lies from the middle of its channel's bulk, and that middle in the first channel."""
    cdef capi.burnish_volume image = volume_view(plane)
    cdef Call call = Call(workers)
    cdef team *crew = NULL
    cdef working_units units
    cdef double middle = 0
    cdef capi.burnish_status status
    check(burnish_image_check(&image))
    check(burnish_team_open(&crew, &call.context))
    with nogil:
        status = burnish_units_measure(&units, &image, crew)
        if status == capi.BURNISH_OK:
            middle = units.shift[0] / units.scale
        burnish_units_release(&units)
        status = burnish_team_close(crew, status)
    if status == capi.BURNISH_ERROR_NOT_FINITE:
        return None
    call.finish(status)
    return units.low, units.high, units.reach / 2 / units.scale, middle


def load(plane, const double[::1] scales, const double[::1] shifts):
    cdef capi.burnish_volume image = volume_view(plane)
    cdef float[::1] work = np.empty(plane.size, np.float32)
    with nogil:
        burnish_units_load_all(&image, &scales[0], &shifts[0], &work[0])
    return np.asarray(work).reshape(plane.shape[-1], *plane.shape[:-1])


def store(work, const double[::1] scales, const double[::1] shifts, plane):
    cdef capi.burnish_volume image = volume_view(plane)
    cdef const float[::1] source = np.ascontiguousarray(work, np.float32).reshape(plane.size)
    with nogil:
        burnish_units_store_all(&image, &scales[0], &shifts[0], &source[0])
