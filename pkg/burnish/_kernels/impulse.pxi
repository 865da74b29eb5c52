REGULARIZERS = {
    "steered": capi.BURNISH_REGULARIZER_STEERED,
    "sqrt": capi.BURNISH_REGULARIZER_SQRT,
    "power": capi.BURNISH_REGULARIZER_POWER,
    "abs": capi.BURNISH_REGULARIZER_ABS,
    "tv": capi.BURNISH_REGULARIZER_TV,
}
NOISES = {
    "salt-and-pepper": capi.BURNISH_SALT_AND_PEPPER,
    "random-impulse": capi.BURNISH_RANDOM_IMPULSE,
}


def solve_impulse(method, plane, out, initial, mask, flagged, Call call, relation=None):
    cdef capi.burnish_volume source = volume_view(plane), target = volume_view(out)
    cdef Depth depth = Depth(plane, relation, initial, mask=mask, flagged=flagged)
    cdef capi.burnish_impulse_settings settings
    cdef capi.burnish_status status
    capi.burnish_impulse_defaults(&settings)
    settings.regularizer = REGULARIZERS[method.regularizer]
    settings.noise = NOISES[method.noise]
    settings.beta = method.beta or 0
    settings.power = method.power
    settings.noisy_edge_weight = method.noisy_edge_weight
    settings.fidelity = method.fidelity
    settings.tolerance = method.tolerance
    settings.max_iterations = method.max_iterations
    settings.levels = 0 if method.levels == "auto" else method.levels
    with nogil:
        status = capi.burnish_impulse_volume(
            &source, &target, &settings, &depth.settings, &call.context, &call.report)
    call.finish(status)


def adaptive_median(plane, out, int max_window, Call call):
    cdef capi.burnish_image source = view(plane), target = view(out)
    cdef capi.burnish_status status
    with nogil:
        status = capi.burnish_adaptive_median(&source, &target, max_window, &call.context)
    call.finish(status)
