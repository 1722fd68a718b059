# Random numbers are a hash of a key, so a draw depends on the asset, trial and life that it
# belongs to and never on the order of the work or the number of threads.

from libc.stdint cimport uint64_t


cdef inline uint64_t combine(uint64_t key, uint64_t counter) noexcept nogil:
    """A new key from a key and a counter (the SplitMix64 finaliser)."""
    key = key + (counter + 1) * <uint64_t>0x9E3779B97F4A7C15ULL
    key = (key ^ (key >> 30)) * <uint64_t>0xBF58476D1CE4E5B9ULL
    key = (key ^ (key >> 27)) * <uint64_t>0x94D049BB133111EBULL
    return key ^ (key >> 31)
