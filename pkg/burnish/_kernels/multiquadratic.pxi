SOLVERS = {
    None: capi.BURNISH_SOLVER_AUTO,
    "tree": capi.BURNISH_SOLVER_TREE,
    "gauss-seidel": capi.BURNISH_SOLVER_GAUSS_SEIDEL,
    "split": capi.BURNISH_SOLVER_SPLIT,
    "reweighted": capi.BURNISH_SOLVER_REWEIGHTED,
}
DIRECTIONS = {
    "both": capi.BURNISH_ROWS_AND_COLUMNS,
    "rows": capi.BURNISH_ROWS,
    "columns": capi.BURNISH_COLUMNS,
}


def solve_multiquadratic(
    method, plane, out, double sigma, initial, weights, Call call, relation=None
):
    """Return the curvatures and the offsets of the derived potential, if there is one."""
    cdef capi.burnish_volume source = volume_view(plane), target = volume_view(out)
    cdef capi.burnish_image weights_view
    cdef Depth depth = Depth(plane, relation, initial)
    cdef capi.burnish_multiquadratic_settings settings
    cdef capi.burnish_edge_potential potential
    cdef capi.burnish_derived_potential derived
    cdef const double[::1] curvatures, offsets
    cdef capi.burnish_status status
    capi.burnish_multiquadratic_defaults(&settings)
    if method.potential is not None:
        curvatures = np.array(method.potential.curvatures)
        offsets = np.array(method.potential.offsets)
        potential = capi.burnish_edge_potential(&curvatures[0], &offsets[0], len(offsets))
        settings.potential = &potential
    settings.solver = SOLVERS[method.solver]
    settings.direction = DIRECTIONS[method.direction]
    settings.max_iterations = method.max_iterations or 0
    settings.split_steps = method.split_steps
    settings.weights = optional_view(weights, &weights_view)
    settings.derived = &derived
    with nogil:
        status = capi.burnish_multiquadratic_volume(
            &source, &target, sigma, &settings, &depth.settings, &call.context, &call.report)
    call.finish(status)
    return list(derived.curvatures)[:derived.count], list(derived.offsets)[:derived.count]


def lower_envelope(const double[::1] curvatures, const double[::1] centers,
                   const double[::1] offsets):
    cdef size_t count = len(curvatures), length = 0
    cdef size_t[::1] indices = np.empty(2 * count, np.uintp)
    cdef double[::1] breakpoints = np.empty(2 * count)
    cdef capi.burnish_status status
    with nogil:
        status = capi.burnish_lower_envelope(
            &curvatures[0], &centers[0], &offsets[0], count, &indices[0], &breakpoints[0], &length)
    check(status)
    return np.array(indices[:length], np.intp), np.array(breakpoints[:length - 1])
