"""From what is known of a deck to its state, and from paths of β to counts of transitions."""

from cython.parallel cimport prange
from libc.stdint cimport int32_t


def to_bins(
    grid, const double[::1] beta, const double[::1] previous, int32_t[::1] bins, int threads
):
    cdef Grid axis = read_grid(grid)
    cdef Py_ssize_t deck
    for deck in prange(beta.shape[0], nogil=True, num_threads=threads, schedule="static"):
        bins[deck] = bin_of(&axis, beta[deck], previous[deck])


def to_rows(
    space,
    const int32_t[::1] last_action,  # in
    const int32_t[::1] usage,  # in
    const double[::1] years_since,  # in: not negative
    const int32_t[::1] origin,  # in: a slot of space.first_row
    int32_t[::1] rows,  # out
    int threads,
):
    cdef const int32_t[:, :, ::1] first_row = space.first_row
    cdef const int32_t[::1] max_years = space.max_years
    cdef Py_ssize_t deck
    for deck in prange(rows.shape[0], nogil=True, num_threads=threads, schedule="static"):
        rows[deck] = first_row[last_action[deck], usage[deck], origin[deck]] + <int32_t>min(
            years_since[deck], <double>max_years[last_action[deck]]
        )


def count_drops(
    grid,
    const double[:, ::1] paths,  # in: (years + 1, trials)
    const double[:, :] weights,  # in: (years, trials)
    double[:, :, ::1] counts,  # in and out: (years, band, bins)
    int threads,
):
    """Equation 4.3's counts. A rise counts as no drop, and a drop beyond the band as its last."""
    cdef Grid axis = read_grid(grid)
    cdef Py_ssize_t year, trial, before, drop
    for year in prange(counts.shape[0], nogil=True, num_threads=threads, schedule="static"):
        for trial in range(paths.shape[1]):
            before = bin_of(&axis, paths[year, trial], paths[max(year - 1, 0), trial])
            drop = max(before - bin_of(&axis, paths[year + 1, trial], paths[year, trial]), 0)
            counts[year, min(drop, counts.shape[1] - 1), before] += weights[year, trial]
