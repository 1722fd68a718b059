"""Which loops and threads this build uses on this processor."""

import os

from .lanes cimport has_wide_lanes

cdef extern from *:
    """
    #ifdef _OPENMP
    #define BUILT_WITH_OPENMP 1
    #else
    #define BUILT_WITH_OPENMP 0
    #endif
    """
    bint BUILT_WITH_OPENMP

HAS_OPENMP = BUILT_WITH_OPENMP
USES_AVX2 = has_wide_lanes() and os.environ.get("BRIDGEOPT_PORTABLE") != "1"
