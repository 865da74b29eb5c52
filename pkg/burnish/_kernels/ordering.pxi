cdef double given_or_derived(value) except? -2:
    return -1 if value is None or isinstance(value, tuple) else value


cdef capi.burnish_patch_ordering_settings ordering_settings(method) except *:
    cdef capi.burnish_patch_ordering_settings settings
    capi.burnish_patch_ordering_defaults(&settings)
    if method is None:
        return settings
    settings.patch_size = method.patch_size
    settings.window = method.window
    settings.tile_size = method.tile_size
    settings.rounds = method.rounds
    settings.max_iterations = method.max_iterations
    settings.tolerance = method.tolerance
    settings.low, settings.high = method.intensity_range or (0, 0)
    settings.edge_factor = method.edge_factor
    settings.strength = given_or_derived(method.strength)
    settings.edge_threshold = given_or_derived(method.edge_threshold)
    settings.max_weight = given_or_derived(method.max_weight)
    settings.range_penalty = given_or_derived(method.range_penalty)
    settings.blend = given_or_derived(method.blend)
    return settings


def resolve_ordering(method, plane, double sigma, levels=None):
    cdef capi.burnish_patch_ordering_settings settings = ordering_settings(method)
    cdef capi.burnish_image source = view(plane), levels_view
    settings.levels = map_view(levels, &levels_view)
    check(capi.burnish_patch_ordering_resolve(&settings, &source, sigma))
    return {
        "strength": settings.strength if method.strength is None else method.strength,
        "intensity_range": (settings.low, settings.high) if settings.low < settings.high else None,
        "edge_threshold": settings.edge_threshold,
        "max_weight": settings.max_weight,
        "range_penalty": settings.range_penalty,
        "blend": settings.blend,
    }


cdef int on_misfit(
    const float *estimate, float *gradient, double *value, void *user
) noexcept with gil:
    cdef Call call
    cdef float[:, :, ::1] buffer
    cdef const float[:, :, ::1] slope
    misfit, array, call = <tuple>user
    cdef size_t size = 0
    try:
        buffer, size = array, array.nbytes
        memcpy(&buffer[0, 0, 0], estimate, size)
        value[0], answer = misfit(array)
        slope = np.ascontiguousarray(answer, np.float32).reshape(array.shape)
        memcpy(gradient, &slope[0, 0, 0], size)
    except BaseException as error:
        call.error = error
        return 1
    return 0


def solve_ordering(
    method, plane, out, double sigma, initial, misfit, uint64_t seed, Call call, levels=None
):
    cdef capi.burnish_patch_ordering_settings settings = ordering_settings(method)
    cdef capi.burnish_image source = view(plane), target = view(out), initial_view
    cdef capi.burnish_image levels_view
    cdef capi.burnish_status status
    cdef double[::1] strengths
    settings.seed = seed
    settings.levels = map_view(levels, &levels_view)
    settings.initial = optional_view(initial, &initial_view)
    if method is not None and isinstance(method.strength, tuple):
        strengths = np.array(method.strength, np.float64)
        settings.round_strengths = &strengths[0]
    if misfit is not None:
        user = misfit, np.empty(plane.transpose(2, 0, 1).shape, np.float32), call
        settings.misfit = <capi.burnish_misfit>on_misfit
        settings.user = <void *>user
    with nogil:
        status = capi.burnish_patch_ordering(
            &source, &target, sigma, &settings, &call.context, &call.report)
    call.finish(status)


def order_patches(
    plane, size_t[::1] out, patch_size, window, tile_size, temperature, seed, Call call
):
    cdef capi.burnish_order_patches_settings settings
    cdef capi.burnish_image source = view(plane)
    cdef capi.burnish_status status
    capi.burnish_order_patches_defaults(&settings)
    settings.patch_size = patch_size
    settings.window = window
    settings.tile_size = tile_size
    settings.temperature = temperature
    settings.seed = seed
    with nogil:
        status = capi.burnish_order_patches(&source, &out[0], &settings, &call.context)
    call.finish(status)
