from burnish cimport capi
from burnish._kernels.core cimport Call, optional_view, view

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


def solve(method, plane, out, initial, mask, flagged, Call call):
    cdef capi.burnish_image source = view(plane), target = view(out)
    cdef capi.burnish_image initial_view, mask_view, flagged_view
    cdef capi.burnish_impulse_settings settings
    cdef capi.burnish_status status
    capi.burnish_impulse_defaults(&settings)
    settings.regularizer = REGULARIZERS[method.regularizer]
    settings.noise = NOISES[method.noise]
    settings.mask = optional_view(mask, &mask_view)
    settings.flagged = optional_view(flagged, &flagged_view)
    settings.initial = optional_view(initial, &initial_view)
    settings.beta = method.beta or 0
    settings.power = method.power
    settings.noisy_edge_weight = method.noisy_edge_weight
    settings.fidelity = method.fidelity
    settings.tolerance = method.tolerance
    settings.max_iterations = method.max_iterations
    settings.levels = 0 if method.levels == "auto" else method.levels
    with nogil:
        status = capi.burnish_impulse(&source, &target, &settings, &call.context, &call.report)
    call.finish(status)


def adaptive_median(plane, out, int max_window, Call call):
    cdef capi.burnish_image source = view(plane), target = view(out)
    cdef capi.burnish_status status
    with nogil:
        status = capi.burnish_adaptive_median(&source, &target, max_window, &call.context)
    call.finish(status)
