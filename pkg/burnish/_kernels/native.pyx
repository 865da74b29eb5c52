"""The one extension module. Its parts pass arguments to C, and decide nothing."""

from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS, PyBUF_RECORDS_RO, PyBUF_WRITE, PyBuffer_Release, PyObject_GetBuffer)
from cpython.exc cimport PyErr_CheckSignals
from cpython.memoryview cimport PyMemoryView_FromMemory
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from burnish cimport capi

import numpy as np

include "core.pxi"
include "diffusivity.pxi"
include "impulse.pxi"
include "inverse.pxi"
include "multiquadratic.pxi"
include "noise.pxi"
include "non_local.pxi"
include "ordering.pxi"
include "pieces.pxi"
include "components.pxi"
