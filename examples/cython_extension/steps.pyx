"""A Cython extension that calls one of burnish's kernels, without the GIL."""

from libc.math cimport INFINITY

from burnish cimport capi


def flatten(double[::1] signal, double penalty):
    """Replace a signal by its best staircase, in which each step costs `penalty`."""
    cdef double[2] curvatures = [INFINITY, 0]
    cdef double[2] offsets = [0, penalty]
    cdef capi.burnish_edge_potential potts
    cdef capi.burnish_status status
    potts.curvatures, potts.offsets, potts.count = &curvatures[0], &offsets[0], 2
    cdef double *samples = &signal[0]
    with nogil:
        status = capi.burnish_multiquadratic_chain(samples, signal.shape[0], &potts, samples)
    if status != capi.BURNISH_OK:
        raise ValueError(capi.burnish_status_message(status).decode())
