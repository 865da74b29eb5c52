# Arrays here are packed float32, and their last two axes are planes.


cdef extern from "inverse/inverse.h" nogil:
    ctypedef struct planes:
        float *data
        ptrdiff_t channels, height, width

    ctypedef struct line_map:
        const int32_t *sources
        const float *weights
        ptrdiff_t taps, source_step, weight_step

    ctypedef struct half_spectra:
        float *data
        ptrdiff_t height, width

    ctypedef enum reduction:
        REDUCE_SUM, REDUCE_LOWEST, REDUCE_HIGHEST

    ctypedef enum gain_kind:
        GAINS_NONE, GAINS_REAL, GAINS_COMPLEX, GAINS_CONJUGATE

    ctypedef struct fourier_pass:
        float *data
        ptrdiff_t outer, length, inner
        const float *gains
        ptrdiff_t period
        gain_kind kind
        bint forward, backward

    enum:
        BAND, ELEMENT

    planes packed_volume(
        float *data, ptrdiff_t channels, ptrdiff_t depth, ptrdiff_t height, ptrdiff_t width)
    ptrdiff_t spectrum_bands(ptrdiff_t height)
    capi.burnish_status burnish_map_lines(
        const planes *source, const line_map *down, const line_map *across, reduction how,
        const planes *after, const planes *to, team *crew)
    capi.burnish_status burnish_fourier_down(
        const planes *image, const planes *before, const half_spectra *spectra,
        team *crew)
    capi.burnish_status burnish_fourier_up(
        const half_spectra *spectra, const planes *after, const planes *image,
        team *crew)
    capi.burnish_status burnish_fourier_along(const fourier_pass *work, team *crew)
    capi.burnish_status burnish_accumulate(
        const planes *to, float keep, const planes *source, float share,
        const planes *factors, team *crew)
    capi.burnish_status burnish_run_products(
        const planes *a, const planes *b, ptrdiff_t side, const planes *sums,
        team *crew)

REDUCTIONS = {"sum": REDUCE_SUM, "lowest": REDUCE_LOWEST, "highest": REDUCE_HIGHEST}


cdef void *address(object array, str code) except NULL:
    """The caller keeps the array alive."""
    cdef Py_buffer buffer
    cdef void *data
    if array.dtype != code:
        raise TypeError(f"the kernel takes {code}, not {array.dtype}")
    PyObject_GetBuffer(array, &buffer, PyBUF_C_CONTIGUOUS)
    data = buffer.buf
    PyBuffer_Release(&buffer)
    return data


cdef planes stack_of(object array) except *:
    height, width = array.shape[-2:]
    return packed_volume(
        <float *>address(array, "float32"), array.size // (height * width), 1, height, width)


cdef planes factors_for(object array, const planes *image) except *:
    if array is None:
        return packed_volume(NULL, 0, 0, 0, 0)
    cdef planes factors = stack_of(array)
    require(factors.height == image.height and factors.width == image.width)
    return factors


cdef int require(bint fits) except -1:
    return check(capi.BURNISH_OK if fits else capi.BURNISH_ERROR_SIZE)


cdef line_map map_of(object lines, ptrdiff_t size, ptrdiff_t count) except *:
    if lines is None:
        require(size == count)
        return line_map(NULL, NULL, 0, 0, 0)
    require(lines.size == size and lines.count == count)
    taps = lines.weights.shape[-1]
    return line_map(
        <int32_t *>address(lines.sources, "int32"), <float *>address(lines.single, "float32"),
        taps, lines.step, taps if lines.weights.ndim == 2 else 0)


cdef team *team_of(int workers) except NULL:
    cdef capi.burnish_context context
    cdef team *crew = NULL
    context.workers, context.progress, context.user = workers, NULL, NULL
    check(burnish_team_open(&crew, &context))
    return crew


def map_lines(values, down, across, how, after, out, int workers):
    cdef planes source = stack_of(values), target = stack_of(out)
    cdef planes factors = factors_for(after, &target)
    cdef line_map columns = map_of(down, source.height, target.height)
    cdef line_map rows = map_of(across, source.width, target.width)
    cdef reduction kind = REDUCTIONS[how]
    cdef capi.burnish_status status
    require(source.channels == target.channels)
    cdef team *crew = team_of(workers)
    with nogil:
        status = burnish_map_lines(&source, &columns, &rows, kind, &factors, &target, crew)
        status = burnish_team_close(crew, status)
    check(status)


def spectrum_shape(height, width):
    return spectrum_bands(height), width, 2, BAND


def transform_columns(values, factors, spectra, height, bint backward, int workers):
    cdef planes image = stack_of(values), gains = factors_for(factors, &image)
    cdef half_spectra half = half_spectra(
        <float *>address(spectra, "float32"), height, spectra.shape[-3])
    cdef capi.burnish_status status
    require(spectra.size == image.channels * spectrum_bands(half.height) * half.width * ELEMENT)
    cdef team *crew = team_of(workers)
    with nogil:
        if backward:
            status = burnish_fourier_up(&half, &gains, &image, crew)
        else:
            status = burnish_fourier_down(&image, &gains, &half, crew)
        status = burnish_team_close(crew, status)
    check(status)


def transform_along(spectra, axis, forward, gains, conjugate, backward, int workers):
    cdef fourier_pass work
    cdef capi.burnish_status status
    work.data, work.length = <float *>address(spectra, "float32"), spectra.shape[axis]
    work.inner = spectra[(0,) * (axis + 1)].size // ELEMENT
    work.outer = spectra.size // (work.length * work.inner * ELEMENT)
    work.forward, work.backward, work.kind = forward, backward, GAINS_NONE
    if gains is not None:
        require(gains.shape[1:-2] == spectra.shape[1:-2] and gains.shape[-1] == BAND)
        work.gains = <float *>address(gains, "float32")
        work.period = work.outer // len(spectra) * len(gains)
        work.kind = GAINS_CONJUGATE if conjugate else GAINS_COMPLEX
        if gains.shape[-2] == 1:
            work.kind = GAINS_REAL
    cdef team *crew = team_of(workers)
    with nogil:
        status = burnish_team_close(crew, burnish_fourier_along(&work, crew))
    check(status)


def accumulate(out, float keep, values, float share, factors, int workers):
    cdef planes target = stack_of(out), source = stack_of(values)
    cdef planes gains = factors_for(factors, &target)
    cdef capi.burnish_status status
    require(out.shape == values.shape)
    cdef team *crew = team_of(workers)
    with nogil:
        status = burnish_accumulate(&target, keep, &source, share, &gains, crew)
        status = burnish_team_close(crew, status)
    check(status)


def run_products(a, b, ptrdiff_t side, out, int workers):
    cdef planes one = stack_of(a), other = stack_of(b), sums = stack_of(out)
    cdef capi.burnish_status status
    require(a.shape == b.shape and a.shape[:-1] == out.shape[:-1])
    require(side > 0 and (sums.width - 1) * side < one.width)
    cdef team *crew = team_of(workers)
    with nogil:
        status = burnish_team_close(crew, burnish_run_products(&one, &other, side, &sums, crew))
    check(status)
