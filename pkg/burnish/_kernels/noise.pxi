# The steps of measuring and removing noise. A description passes as the fields of a `Noise`.


cdef extern from "denoise/steps.h" nogil:
    ctypedef enum noise_step:
        MEASURE_NOISE, MEASURE_PHOTONS, MEASURE_WHITE, COMPLETE_JPEG, FIND_OUTLIERS, REMOVE_NOISE
        FIND_SIGMAS, FIND_FILL_VALUES, FILL_GAPS, CHECK_RESIDUAL, KEEP_FLUX, REMOVE_FLOOR
        FIND_CAMERA, ESTIMATE_PHOTONS, KEEP_PHOTONS, PHOTON_MISFIT

    ctypedef struct noise_sample:
        capi.burnish_volume windows
        const ptrdiff_t *corners
        ptrdiff_t frame[2]

    ctypedef struct placement:
        ptrdiff_t corner[2]
        ptrdiff_t frame[2]

    ctypedef int (*volume_denoiser)(
        const capi.burnish_volume *source, const capi.burnish_volume *target, double sigma,
        const capi.burnish_volume *levels, const capi.burnish_context *context, void *user)

    ctypedef struct removal_findings:
        double residual
        ptrdiff_t outliers

    ctypedef struct removal:
        capi.burnish_volume source "in"
        capi.burnish_volume out, levels, missing
        placement where
        capi.burnish_quality quality
        double strength
        bint keeps_flux, seeks_rays
        volume_denoiser in_depth
        void *user

    ctypedef struct sigma_query:
        capi.burnish_volume values, sigmas
        placement where
        const double *scales
        const double *shifts

    ctypedef enum gap_filling:
        FILL_BY_MIRRORING, FILL_BY_MEDIAN

    ctypedef struct camera:
        double gain, offset, read, brightness

    ctypedef struct photon_map:
        double *data
        ptrdiff_t channels, height, width

    ctypedef struct noise_request:
        noise_step step
        noise_sample sample
        capi.burnish_noise_kind wanted
        double sigma, misfit, distance
        bint is_placed, is_unsure, is_found, averaged
        capi.burnish_noise noise
        sigma_query query
        removal task
        removal_findings findings
        gap_filling filling
        uint8_t *mask
        camera detector
        photon_map counts, estimate

    capi.burnish_status burnish_noise_step(
        noise_request *request, const capi.burnish_context *context)

    double burnish_table_at(capi.burnish_table table, double down, double across)

cdef extern from "denoise/quality.h" nogil:
    ctypedef struct white_method:
        capi.burnish_quality quality
        double detail

    const double C_ITERATE_DETAIL "ITERATE_DETAIL"
    capi.burnish_status burnish_remove_white_noise(
        const capi.burnish_volume *source, const capi.burnish_volume *target, double sigma,
        white_method method, const capi.burnish_depth_settings *depth,
        const capi.burnish_context *context)

cdef extern from "model/fitting.h" nogil:
    ctypedef struct feature_request:
        capi.burnish_volume plane
        capi.burnish_noise_kind wanted
        ptrdiff_t room, count
        float *blocks
        float *whole
        ptrdiff_t *corners
        double *sigmas

    const int BLOCK_FEATURE_COUNT, WHOLE_FEATURE_COUNT
    capi.burnish_status burnish_read_features(feature_request *request)

# In the order of C's numbers.
KINDS = (
    "auto", "gaussian", "correlated", "poisson", "salt-and-pepper", "random-impulse", "speckle",
    "jpeg", "rician",
)
QUALITIES = "balanced", "fast", "best"
ITERATE_DETAIL = C_ITERATE_DETAIL


cdef rows_of(capi.burnish_table table):
    return [
        [table.values[row * table.columns + i] for i in range(table.columns)]
        for row in range(table.rows)
    ] or None


cdef list tables_of(capi.burnish_tables tables):
    return [rows_of(tables.tables[i]) for i in range(tables.count)]


cdef dict fields_of(const capi.burnish_noise *n):
    return {
        "kind": KINDS[n.kind],
        "sigma": n.sigma,
        "channel_sigmas": rows_of(n.channel_sigmas)[0] if n.channel_sigmas.rows else None,
        "density": n.density,
        "gain": n.gain or 1.0,
        "offset": n.offset,
        "read_noise": n.read_noise,
        "spectrum": [table[0] for table in tables_of(n.spectrum)] or None,
        "clipping": (n.clipping[0], n.clipping[1]) if n.clipping[0] < n.clipping[1] else None,
        "curves": tables_of(n.curves) or None,
        "correlation": tables_of(n.correlation) or None,
        "level_map": rows_of(n.level_map),
        "outliers": n.outliers,
        "mosaic": n.mosaic != 0,
        "looks": n.looks,
        "amplitude": n.amplitude != 0,
        "gamma": n.gamma or 1.0,
        "quantization": rows_of(n.quantization),
        "block_origin": (n.block_origin[0], n.block_origin[1]) if n.quantization.rows else None,
    }


cdef class Request:
    """The arguments of one step, and the arrays that they point into."""

    cdef noise_request arguments
    cdef list kept

    def __cinit__(self):
        memset(&self.arguments, 0, sizeof(self.arguments))
        self.kept = []

    cdef capi.burnish_table table(self, rows) except *:
        if not rows:
            return capi.burnish_table(NULL, 0, 0)
        cdef const double[:, ::1] values = np.array(rows, np.float64, ndmin=2)
        self.kept.append(values)
        return capi.burnish_table(&values[0, 0], values.shape[0], values.shape[1])

    cdef capi.burnish_tables tables(self, tables) except *:
        if not tables:
            return capi.burnish_tables(NULL, 0)
        cdef uint8_t[::1] room = np.empty(len(tables) * sizeof(capi.burnish_table), np.uint8)
        cdef capi.burnish_table *each = <capi.burnish_table *>&room[0]
        self.kept.append(room)
        for number, rows in enumerate(tables):
            each[number] = self.table(rows)
        return capi.burnish_tables(each, len(tables))

    cdef Request with_noise(self, noise):
        cdef capi.burnish_noise *n = &self.arguments.noise
        n.kind = KINDS.index(noise.kind)
        n.sigma, n.density, n.outliers = noise.sigma, noise.density, noise.outliers
        n.gain, n.offset, n.read_noise = noise.gain, noise.offset, noise.read_noise
        n.looks, n.amplitude = noise.looks, noise.amplitude
        n.mosaic, n.gamma = noise.mosaic, noise.gamma
        n.clipping[0], n.clipping[1] = noise.clipping or (0, 0)
        n.block_origin[0], n.block_origin[1] = noise.block_origin or (0, 0)
        n.channel_sigmas = self.table(noise.channel_sigmas)
        n.level_map = self.table(noise.level_map)
        n.quantization = self.table(noise.quantization)
        n.spectrum = self.tables(noise.spectrum)
        n.curves = self.tables(noise.curves)
        n.correlation = self.tables(noise.correlation)
        return self

    cdef Request with_sample(self, sample):
        cdef const Py_ssize_t[:, ::1] corners = np.ascontiguousarray(sample.corners, np.intp)
        self.kept.append(corners)
        self.arguments.sample.windows = volume_view(sample.windows)
        self.arguments.sample.corners = <const ptrdiff_t *>&corners[0, 0]
        self.arguments.sample.frame[0], self.arguments.sample.frame[1] = sample.frame
        return self

    cdef Request with_plane(self, plane, corner=(0, 0), frame=None):
        self.arguments.task.source = self.arguments.sample.windows = volume_view(plane)
        cdef placement *where = &self.arguments.task.where
        where.corner[0], where.corner[1] = corner
        where.frame[0], where.frame[1] = frame or plane.shape[-3:-1]
        return self

    cdef photon_map counted(self, values) except *:
        cdef const double[:, :, ::1] view = np.ascontiguousarray(values, np.float64)
        self.kept.append(view)
        return photon_map(<double *>&view[0, 0, 0], view.shape[0], view.shape[1], view.shape[2])

    cdef Request with_photons(self, detector, counts, estimate):
        """`estimate` is a gapless float64 array, which the step writes to."""
        self.arguments.detector = camera(
            detector.gain, detector.offset, detector.read, detector.brightness)
        self.arguments.counts = self.counted(counts)
        self.arguments.estimate = self.counted(estimate)
        return self

    cdef Request run(self, noise_step step, Call call=None):
        cdef capi.burnish_status status
        call = call or Call(1)
        self.arguments.step = step
        with nogil:
            status = burnish_noise_step(&self.arguments, &call.context)
        call.finish(status)
        return self


def measure_noise(sample, wanted, sigma, Call call):
    """The fields of the noise, and whether the model is unsure of it."""
    cdef Request request = Request().with_sample(sample)
    request.arguments.wanted = KINDS.index(wanted)
    request.arguments.sigma = -1 if sigma is None else sigma
    try:
        request.run(MEASURE_NOISE, call)
        return fields_of(&request.arguments.noise), request.arguments.is_unsure
    finally:
        capi.burnish_noise_release(&request.arguments.noise)


def noise_features(plane, wanted, Py_ssize_t room):
    """What the noise model sees of a plane of one or three channels, for fitting it.

    Returns the features of each block and of the whole, the blocks' corners, and for each channel
    the sigma whose logarithm is 0.
    """
    cdef float[:, ::1] blocks = np.empty((room, BLOCK_FEATURE_COUNT), np.float32)
    cdef float[::1] whole = np.empty(WHOLE_FEATURE_COUNT, np.float32)
    cdef Py_ssize_t[:, ::1] corners = np.empty((room, 2), np.intp)
    cdef double[::1] sigmas = np.empty(plane.shape[-1])
    cdef feature_request request = feature_request(
        volume_view(plane), KINDS.index(wanted), room, 0, &blocks[0, 0], &whole[0],
        <ptrdiff_t *>&corners[0, 0], &sigmas[0])
    Call(1).finish(burnish_read_features(&request))
    count = request.count
    return np.array(blocks)[:count], np.array(whole), np.array(corners)[:count], np.array(sigmas)


def measure_photons(plane):
    cdef Request request = Request().with_plane(plane).run(MEASURE_PHOTONS)
    return fields_of(&request.arguments.noise)


def white_sigma(plane):
    return Request().with_plane(plane).run(MEASURE_WHITE).arguments.sigma


def complete_jpeg(sample, noise):
    cdef Request request = Request().with_sample(sample).with_noise(noise)
    request.arguments.is_placed = noise.block_origin is not None
    request.run(COMPLETE_JPEG)
    return fields_of(&request.arguments.noise)


def find_sigmas(noise, values, out, corner, frame, const double[::1] scales,
                const double[::1] shifts):
    cdef Request request = Request().with_plane(values, corner, frame).with_noise(noise)
    request.arguments.query = sigma_query(
        volume_view(values), volume_view(out), request.arguments.task.where, &scales[0], &shifts[0])
    request.run(FIND_SIGMAS)


def interpolate_table(rows, downs, acrosses):
    cdef Request request = Request()
    cdef capi.burnish_table table = request.table(rows)
    return [[burnish_table_at(table, down, across) for across in acrosses] for down in downs]


def remove_white_noise(plane, out, double sigma, quality, double detail, levels, relation,
                       Call call):
    cdef capi.burnish_volume source = volume_view(plane), target = volume_view(out)
    cdef Depth depth = Depth(plane, relation, levels=levels)
    cdef white_method method = white_method(QUALITIES.index(quality), detail)
    cdef capi.burnish_status status
    with nogil:
        status = burnish_remove_white_noise(
            &source, &target, sigma, method, &depth.settings, &call.context)
    call.finish(status)


def find_outliers(plane, noise, corner, frame):
    cdef Request request = Request().with_plane(plane, corner, frame).with_noise(noise)
    mask = np.empty((plane.shape[-1], *plane.shape[:-1]), np.uint8)
    cdef uint8_t[::1] flat = mask.reshape(-1)
    request.arguments.mask = &flat[0]
    request.run(FIND_OUTLIERS)
    return np.moveaxis(mask.view(bool), 0, -1)


cdef array_of(const capi.burnish_volume *v):
    """A view of a field, which lasts only as long as the callback."""
    shape = v.channels, v.depth, v.height, v.width
    memory = PyMemoryView_FromMemory(<char *>v.data, 4 * np.prod(shape, dtype=np.intp), PyBUF_WRITE)
    return np.frombuffer(memory, np.float32).reshape(shape)


cdef class Relay:
    """Passes a callback's progress on to the call that made it."""

    cdef const capi.burnish_context *context
    cdef Call call

    def __call__(self, double fraction):
        if self.context.progress(fraction, self.context.user):
            self.call.finish(capi.BURNISH_CANCELLED)


cdef int on_volume(
    const capi.burnish_volume *source, const capi.burnish_volume *target, double sigma,
    const capi.burnish_volume *levels, const capi.burnish_context *context, void *user
) noexcept with gil:
    cdef Relay relay = Relay()
    denoise, relay.call = <tuple>user
    relay.context = context
    try:
        local = array_of(levels)[0] if levels else None
        array_of(target)[...] = denoise(array_of(source), sigma, relay, local)
    except BaseException as error:
        # Its frames hold views of memory that is about to be released.
        from traceback import clear_frames

        clear_frames(error.__traceback__)
        relay.call.error = error
        return 1
    return 0


def remove_noise(task, noise, settings, in_depth, Call call):
    """`in_depth(volume, sigma, progress, levels)` removes white noise from related planes.

    Returns whether pixels were averaged, the residual's statistic, and the number of outliers.
    """
    cdef Request request = Request().with_plane(task.plane, task.corner, task.frame)
    cdef removal *work = &request.arguments.task
    work.out = volume_view(task.out)
    work.quality, work.strength = QUALITIES.index(settings.quality), settings.strength
    work.keeps_flux, work.seeks_rays = settings.keeps_flux, settings.seeks_rays
    if task.levels is not None:
        work.levels = volume_view(np.broadcast_to(task.levels, task.plane.shape[:-1])[..., None])
    if task.missing is not None:
        work.missing = volume_view(task.missing.view(np.uint8))
    user = in_depth, call
    if task.plane.ndim == 4:
        work.in_depth, work.user = <volume_denoiser>on_volume, <void *>user
    request.with_noise(noise).run(REMOVE_NOISE, call)
    cdef removal_findings found = request.arguments.findings
    return request.arguments.averaged, found.residual, found.outliers


def check_residual(observed, estimate, sigmas, Call call):
    """Correct `estimate`, and return the statistic. `sigmas` has one channel; None is 1."""
    cdef Request request = Request().with_plane(observed)
    request.arguments.task.out = volume_view(estimate)
    if sigmas is not None:
        request.arguments.task.levels = volume_view(sigmas)
    return request.run(CHECK_RESIDUAL, call).arguments.findings.residual


def keep_flux(observed, estimate, Call call):
    cdef Request request = Request().with_plane(observed)
    request.arguments.task.out = volume_view(estimate)
    request.run(KEEP_FLUX, call)


def remove_floor(means, noise):
    Request().with_plane(means).with_noise(noise).run(REMOVE_FLOOR)


def find_camera(noise, plane):
    return Request().with_plane(plane).with_noise(noise).run(FIND_CAMERA).arguments.detector


def estimate_photons(detector, counts, Call call):
    estimate = np.empty(counts.shape)
    Request().with_photons(detector, counts, estimate).run(ESTIMATE_PHOTONS, call)
    return estimate


def keep_photons(detector, counts, estimate):
    kept = np.array(estimate, np.float64, order="C")
    Request().with_photons(detector, counts, kept).run(KEEP_PHOTONS)
    return kept


def photon_misfit(detector, counts, expected):
    slopes = np.array(expected, np.float64, order="C")
    flat = np.broadcast_to(counts, slopes.shape).reshape(1, 1, -1), slopes.reshape(1, 1, -1)
    cdef Request request = Request().with_photons(detector, flat[0], flat[1])
    return request.run(PHOTON_MISFIT).arguments.misfit, slopes
