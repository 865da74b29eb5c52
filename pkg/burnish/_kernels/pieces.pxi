# The gaps of a plane, its tiles, and the windows that are measured.

cdef extern from "gaps/fill_values.h" nogil:
    const double C_FILL_DISTANCE "FILL_DISTANCE"

cdef extern from "denoise/tiles.h" nogil:
    ctypedef struct tile_grid:
        ptrdiff_t down, across, halo

    const int C_TILE_SIDE "TILE_SIDE", C_TILE_GRAIN "TILE_GRAIN"
    tile_grid burnish_tile_grid(
        ptrdiff_t height, ptrdiff_t width, ptrdiff_t channels, ptrdiff_t side, ptrdiff_t halo)
    ptrdiff_t tile_start(ptrdiff_t number, ptrdiff_t count, ptrdiff_t length)
    ptrdiff_t burnish_denoise_halo(const capi.burnish_denoise_settings *settings)

cdef extern from "estimate/windows.h" nogil:
    ctypedef struct rectangle:
        ptrdiff_t top, bottom, left, right

    ctypedef struct sample_window:
        rectangle box
        double brightness, contrast
        bint is_on_lattice, is_chosen

    const int C_WINDOW_SIDE "WINDOW_SIDE", C_WHOLE_PIXELS "WHOLE_PIXELS"
    ptrdiff_t burnish_list_windows(
        const ptrdiff_t *frame, ptrdiff_t side, rectangle region, sample_window *windows)
    void burnish_score_window(const capi.burnish_volume *pixels, sample_window *window)
    void burnish_choose_windows(sample_window *windows, ptrdiff_t count, ptrdiff_t side)

FILL_DISTANCE = C_FILL_DISTANCE
TILE_SIDE = C_TILE_SIDE
TILE_GRAIN = C_TILE_GRAIN
WINDOW_SIDE = C_WINDOW_SIDE
WHOLE_PIXELS = C_WHOLE_PIXELS


def find_fill_values(plane, double distance):
    cdef Request request = Request().with_plane(plane)
    mask = np.empty(plane.shape, np.uint8)
    request.arguments.task.missing = volume_view(mask)
    request.arguments.distance = distance
    return mask.view(bool) if request.run(FIND_FILL_VALUES).arguments.is_found else None


def fill_gaps(plane, gaps, *, bint by_median):
    cdef Request request = Request().with_plane(plane)
    request.arguments.task.missing = volume_view(gaps.view(np.uint8))
    request.arguments.filling = FILL_BY_MEDIAN if by_median else FILL_BY_MIRRORING
    request.run(FILL_GAPS)


def count_tiles(shape, side, halo):
    cdef tile_grid grid = burnish_tile_grid(shape[0], shape[1], shape[2], side, halo)
    return grid.down, grid.across, grid.halo


def tile_cuts(length, count):
    return tuple([tile_start(number, count, length) for number in range(count + 1)])


def denoise_halo(noise, sigma, quality):
    """`noise` is a kind or a description."""
    cdef capi.burnish_denoise_settings settings
    cdef Request request = Request()
    capi.burnish_denoise_defaults(&settings)
    settings.quality = QUALITIES.index(quality)
    settings.sigma = -1 if sigma is None else sigma
    if isinstance(noise, str):
        settings.kind = KINDS.index(noise)
    else:
        request.with_noise(noise)
        settings.noise = &request.arguments.noise
    return burnish_denoise_halo(&settings)


cdef uint8_t[::1] room_for_windows(ptrdiff_t count):
    return np.zeros((count + 1) * sizeof(sample_window), np.uint8)


def list_windows(frame, side, corner, shape):
    """The rows and columns of each window of a region, and whether it is on the lattice."""
    cdef ptrdiff_t[2] sides = frame
    cdef rectangle region = rectangle(
        corner[0], corner[0] + shape[0], corner[1], corner[1] + shape[1])
    cdef ptrdiff_t count = burnish_list_windows(sides, side, region, NULL)
    cdef uint8_t[::1] room = room_for_windows(count)
    cdef sample_window *windows = <sample_window *>&room[0]
    burnish_list_windows(sides, side, region, windows)
    return [
        (range(w.box.top, w.box.bottom), range(w.box.left, w.box.right), w.is_on_lattice)
        for w in windows[:count]
    ]


def score_window(pixels):
    cdef capi.burnish_volume volume = volume_view(pixels)
    cdef sample_window window
    burnish_score_window(&volume, &window)
    return window.brightness, window.contrast


def choose_windows(candidates, side):
    cdef uint8_t[::1] room = room_for_windows(len(candidates))
    cdef sample_window *windows = <sample_window *>&room[0]
    for number, candidate in enumerate(candidates):
        windows[number].box.top, windows[number].box.left = candidate.corner
        windows[number].brightness = candidate.brightness
        windows[number].contrast = candidate.contrast
        windows[number].is_on_lattice = candidate.is_on_lattice
    burnish_choose_windows(windows, len(candidates), side)
    return [candidate for number, candidate in enumerate(candidates) if windows[number].is_chosen]
