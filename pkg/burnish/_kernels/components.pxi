# Principal components in small blocks.


cdef extern from "components/strongest.h" nogil:
    ctypedef struct cell_blocks:
        const float *cells
        ptrdiff_t bands
        const ptrdiff_t *corners
        ptrdiff_t blocks
        const ptrdiff_t *offsets
        ptrdiff_t block_cells

    capi.burnish_status burnish_strongest_components(
        const cell_blocks *blocks, double *energies, const capi.burnish_context *context)

cdef extern from "components/wiener.h" nogil:
    const int C_WIENER_CHANNELS "MOST_WIENER_CHANNELS"
    capi.burnish_status burnish_wiener_across(
        const planes *noisy, const planes *pilot, const planes *sigmas, const planes *out,
        const capi.burnish_context *context)

WIENER_CHANNELS = C_WIENER_CHANNELS


def strongest_components(const float[:, ::1] cells, const Py_ssize_t[::1] corners,
                         const Py_ssize_t[::1] offsets, Call call):
    """The largest squared singular value of the rows `corner + offsets`, for each corner."""
    cdef double[::1] energies = np.empty(len(corners))
    cdef cell_blocks blocks = cell_blocks(
        &cells[0, 0], cells.shape[1], <const ptrdiff_t *>&corners[0], len(corners),
        <const ptrdiff_t *>&offsets[0], len(offsets))
    cdef capi.burnish_status status
    with nogil:
        status = burnish_strongest_components(&blocks, &energies[0], &call.context)
    call.finish(status)
    return np.asarray(energies)


cdef planes volumes_of(const float[:, :, :, ::1] values) noexcept:
    return packed_volume(
        <float *>&values[0, 0, 0, 0], values.shape[0], values.shape[1], values.shape[2],
        values.shape[3])


def wiener_across(noisy, pilot, sigmas, Call call):
    """For gapless float32 arrays of (channels, depth, height, width); `sigmas` has one channel."""
    require(noisy.shape == pilot.shape and sigmas.shape == (1, *noisy.shape[1:]))
    out = np.empty_like(noisy)
    cdef planes source = volumes_of(noisy), guide = volumes_of(pilot)
    cdef planes levels = volumes_of(sigmas), target = volumes_of(out)
    cdef capi.burnish_status status
    with nogil:
        status = burnish_wiener_across(&source, &guide, &levels, &target, &call.context)
    call.finish(status)
    return out
