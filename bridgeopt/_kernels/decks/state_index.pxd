# A state is a row (the deck's history) and a bin of β. decks/facility/states.py has the tables.

from libc.stdint cimport int32_t, uint8_t

cdef struct Grid:
    double start
    double per_step  # 1 / step
    int bins
    int levels  # intervals of β
    bint split  # each level has two bins: the upper holds decks that have just fallen into it

cdef struct Index:
    Grid grid
    Py_ssize_t width  # bins, padded for the vector loops
    Py_ssize_t rows
    Py_ssize_t menus
    Py_ssize_t entries  # the last is replacement
    Py_ssize_t actions  # M + 1; tables by action start at action 1
    const int32_t* next_row  # (rows,)
    const int32_t* kind  # (rows,)
    const int32_t* menu  # (rows,)
    const int32_t* years  # (rows,)
    const int32_t* new_row  # (bins,)
    const int32_t* menu_entry  # (menus, actions)
    const uint8_t* menu_permits  # (menus, actions)
    const int32_t* entry_action  # (entries,)
    const int32_t* entry_row  # (entries, bins)
    bint holds_origin


cdef inline int level_of(const Grid* grid, double beta) noexcept nogil:
    """Levels hold [edge, edge + step). Values beyond the grid clamp, and NaN gives level 0."""
    cdef double position = (beta - grid.start) * grid.per_step + 1e-9
    if not position > 0:
        return 0
    return <int>position if position < grid.levels else grid.levels - 1


cdef inline int bin_of(const Grid* grid, double beta, double previous) noexcept nogil:
    """`previous` is β a year ago, before that year's maintenance; NaN if unknown."""
    cdef int level = level_of(grid, beta)
    return 2 * level + (level < level_of(grid, previous)) if grid.split else level


cdef inline int32_t entry_of(const Index* index, Py_ssize_t row, int action) noexcept nogil:
    return index.menu_entry[index.menu[row] * index.actions + action - 1]


cdef inline int32_t row_after(
    const Index* index, Py_ssize_t row, int action, int origin_bin
) noexcept nogil:
    """Next year's row. `origin_bin` is the bin before maintenance, or the new deck's."""
    if action == 0:
        return index.next_row[row]
    return index.entry_row[entry_of(index, row, action) * index.grid.bins + origin_bin]


cdef inline const int32_t* int32_data(const int32_t[::1] values):
    return &values[0]


cdef inline const uint8_t* uint8_data(const uint8_t[::1] values):
    return &values[0]


cdef inline Grid read_grid(object grid):
    return Grid(grid.start, 1.0 / grid.step, grid.bins, grid.levels, grid.split)


cdef inline Index read_index(object space):
    """From a `StateSpace`, which the caller keeps alive."""
    cdef Index index
    index.grid = read_grid(space.grid)
    index.width = space.grid.width
    index.rows = space.rows
    index.menus, index.actions = space.menu_entry.shape
    index.entries = len(space.entry_action)
    index.next_row = int32_data(space.next_row)
    index.kind = int32_data(space.kind)
    index.menu = int32_data(space.menu)
    index.years = int32_data(space.years)
    index.new_row = int32_data(space.new_row)
    index.menu_entry = int32_data(space.menu_entry.reshape(-1))
    index.menu_permits = uint8_data(space.menu_permits.reshape(-1))
    index.entry_action = int32_data(space.entry_action)
    index.entry_row = int32_data(space.entry_row.reshape(-1))
    index.holds_origin = space.model == "4d"
    return index
