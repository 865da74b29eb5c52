#include "burnish.h"

const char *burnish_status_message(burnish_status status) {
    switch (status) {
    case BURNISH_OK: return "success";
    case BURNISH_ERROR_NULL: return "a required pointer is NULL";
    case BURNISH_ERROR_SIZE: return "a size is zero, past its limit, or differs from the input's";
    case BURNISH_ERROR_LAYOUT:
        return "an image has an unknown type or misaligned samples, or the output is the input";
    case BURNISH_ERROR_PARAMETER: return "a parameter is out of range or not finite";
    case BURNISH_ERROR_NOT_FINITE: return "the input holds NaN or infinity";
    case BURNISH_ERROR_MEMORY: return "out of memory";
    case BURNISH_CANCELLED: return "cancelled by the progress callback";
    case BURNISH_ERROR_TOO_COMPLEX:
        return "the exact solution is too complex, as on a noiseless ramp with a stiff potential; "
               "lower the potential's largest curvature";
    case BURNISH_ERROR_NOTHING_KNOWN: return "the mask leaves no known pixel in a channel";
    }
    return "unknown status";
}

const char *burnish_version(void) { return BURNISH_VERSION; }
