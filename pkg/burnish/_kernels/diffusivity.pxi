cdef capi.burnish_diffusivity_settings diffusivity_settings(method) except *:
    cdef capi.burnish_diffusivity_settings settings
    capi.burnish_diffusivity_defaults(&settings)
    if method.p == "curvature":
        settings.curvature_exponent = 1
    else:
        settings.p = method.p
    settings.q = method.q
    settings.fidelity = method.fidelity or 0
    settings.penalty = method.penalty or 0
    if method.tolerance is not None:
        settings.tolerance = method.tolerance
    settings.max_iterations = method.max_iterations
    if method.stop_rule == "paper":
        settings.stop_rule = capi.BURNISH_STOP_PAPER
    return settings


def resolve_diffusivity(method, plane, double sigma, levels=None, relation=None):
    cdef capi.burnish_diffusivity_settings settings = diffusivity_settings(method)
    cdef capi.burnish_volume source = volume_view(plane)
    cdef Depth depth = Depth(plane, relation, levels=levels)
    check(capi.burnish_diffusivity_resolve_volume(&settings, &depth.settings, &source, sigma))
    return settings.fidelity, settings.penalty, settings.tolerance


def solve_diffusivity(
    method, plane, out, double sigma, initial, guide, Call call, levels=None, relation=None,
    bint local=False
):
    cdef capi.burnish_diffusivity_settings settings = diffusivity_settings(method)
    cdef capi.burnish_volume source = volume_view(plane), target = volume_view(out)
    cdef Depth depth = Depth(plane, relation, initial, guide, levels)
    cdef capi.burnish_status status
    settings.local = local
    with nogil:
        status = capi.burnish_diffusivity_volume(
            &source, &target, sigma, &settings, &depth.settings, &call.context, &call.report)
    call.finish(status)
