cdef capi.burnish_non_local_settings non_local_settings(method) except *:
    cdef capi.burnish_non_local_settings settings
    capi.burnish_non_local_defaults(&settings)
    settings.passes = method.passes
    settings.patch_size = method.patch_size or 0
    settings.group_size = method.group_size or 0
    settings.search_radius = method.search_radius or 0
    settings.step = method.step or 0
    settings.trust_sigma = method.trust_sigma
    settings.detail = method.detail or 0
    return settings


def resolve_non_local(method, plane, double sigma, levels=None, relation=None):
    cdef capi.burnish_non_local_settings settings = non_local_settings(method)
    cdef capi.burnish_volume source = volume_view(plane)
    cdef Depth depth = Depth(plane, relation, levels=levels)
    check(capi.burnish_non_local_resolve_volume(&settings, &depth.settings, &source, sigma))
    return {
        "patch_size": settings.patch_size,
        "group_size": settings.group_size,
        "search_radius": settings.search_radius,
        "step": settings.step,
        "detail": settings.detail,
    }


def solve_non_local(
    method, plane, out, double sigma, initial, Call call, levels=None, relation=None
):
    cdef capi.burnish_non_local_settings settings = non_local_settings(method)
    cdef capi.burnish_volume source = volume_view(plane), target = volume_view(out)
    cdef Depth depth = Depth(plane, relation, initial, levels=levels)
    cdef capi.burnish_status status
    with nogil:
        status = capi.burnish_non_local_volume(
            &source, &target, sigma, &settings, &depth.settings, &call.context, &call.report)
    call.finish(status)
