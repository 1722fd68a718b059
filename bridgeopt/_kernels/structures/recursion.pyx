"""Backward recursion for whole structures, and the forward pass that follows its policy.

LANES classes of structure are solved side by side, as a *block*. In structures/solver, sheets.py
explains the instructions, and recursion.py gives the shapes and checks them.
"""

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t, int64_t, uint8_t, uintptr_t
from libc.string cimport memcpy, memset

from ..lanes cimport FLOOR, inlined, wide

from ..processor import USES_AVX2

cdef extern from "vectors.h" nogil:
    enum: WIDTH
    ctypedef struct Lanes:
        pass
    Lanes same(float value)
    Lanes plus(Lanes a, Lanes b)
    Lanes minus(Lanes a, Lanes b)
    Lanes times(Lanes a, Lanes b)
    Lanes if_less(Lanes a, Lanes b, Lanes yes, Lanes no)
    Lanes if_equal(Lanes a, Lanes b, Lanes yes, Lanes no)
    void to_bytes(uint8_t* out, const float* values, Py_ssize_t count)
    Lanes from_bytes(const uint8_t* values)
    bint any_over(Lanes values, float limit)
    const float* NO_CHANCE

    ctypedef void paired "PAIRED void"
    ctypedef struct Both:
        pass
    bint has_pairs()
    Both floors()
    Both add_products(Both total, Both a, Both b)
    Both both_at(const Lanes* cells, Py_ssize_t at, bint is_single)
    void put_both(Lanes* cells, Py_ssize_t at, Both value, bint is_single)

include "steps.pxi"

LANES = WIDTH
USES_AVX512 = USES_AVX2 and has_pairs()  # with the same results as without

cdef enum:
    MAX_ACTIONS = 64
    GOOD_FROM = 7
    FAIR_FROM = 5
    NO_RATING = RATINGS  # of a poor sheet's cell that belongs to the fair one
    FAIR = 0
    POOR = 1
    SPILL = 2

cdef float NO_AREA = 1e-6  # m²

cdef struct Step:
    int32_t kind
    int32_t sheet
    int32_t source
    int32_t spill
    int32_t is_spill_whole
    int32_t profile
    int32_t needs
    int32_t last_year

cdef struct Decision:
    int32_t sheet
    int32_t cells
    int32_t otherwise
    int32_t policy_at  # -1 for an order that is due
    int32_t first_run
    int32_t end_run
    int32_t last_year

cdef struct Run:
    int32_t target
    int32_t first
    int32_t end
    int32_t treatment
    int32_t wait  # an order is paid when it is due
    int32_t gains_at
    int32_t is_ready

cdef struct Pair:
    int32_t source
    int32_t target

cdef struct Shape:
    int64_t components
    int64_t first_step
    int64_t end_step
    int64_t first_decision
    int64_t end_decision
    int64_t first_run
    int64_t cells
    int64_t choices
    int64_t gains_at
    int64_t ready_at
    int64_t tail_at

cdef struct Boxes:
    # For one number of components: each box's cells, with their lowest ratings.
    const int32_t* fair_cell  # in a poor sheet
    const int32_t* edge_cell
    const int32_t* fair_lowest
    const int32_t* edge_lowest
    const int32_t* poor_lowest

cdef struct Task:
    # Shared by all blocks.
    Py_ssize_t years, actions, profiles, needs
    Py_ssize_t kinds  # 1 where no year is a bad one
    Py_ssize_t first_year, end_year  # of those that are solved
    Py_ssize_t tail_year  # from which on the values in `tail` hold, or are to be kept there
    bint has_rises, acts, reads_tail
    Lanes* tail
    const Shape* shapes
    const Step* steps
    const Decision* decisions
    const Run* runs
    const Pair* pairs
    const int32_t* boxes
    const Lanes* chances  # (blocks, profiles, 4, RATINGS, CHANGES, KINDS)
    const Lanes* yearly_cost  # (blocks, RATINGS)
    const Lanes* need_cost  # (blocks, needs)
    const Lanes* unit_cost  # (blocks, actions)
    const int32_t* term  # (blocks, actions, LANES)
    const int32_t* group  # (blocks, LANES)
    const int32_t* first_arrival  # (blocks × years + 1,)
    const int32_t* arrival_at  # cell × LANES + lane
    const double* arrival_mass
    const double* discount  # (years + 1,)
    const float* price  # (terms, years)
    const float* barrier  # (terms, years): 0, or a great cost where no project may start
    const float* surcharge  # (groups, years + 1, 2): on area that is not good, and that is poor
    const int64_t* row_at  # (years,): where each year's table begins, or -1
    double* value  # out: (blocks, LANES)
    Lanes* acted  # out: (blocks, years, actions); NULL for no forward pass
    Lanes* shares  # out: (blocks, years + 1, 2)
    Lanes* gains  # out
    Lanes* ready_gains  # out
    float* sheets  # out: (kept years, cells) of the first lane; NULL unless one block's are wanted

cdef struct Block:
    Py_ssize_t number
    const Shape* shape
    const Run* runs
    const Lanes* chances
    Boxes boxes
    Lanes* cells  # values going backward, and area going forward
    Lanes* box  # a step's input or output, closely packed
    Lanes* slabs
    uint8_t* policy  # (years, choices, LANES): 0 to wait, or the run's place + 1


include "backward.pxi"
include "forward.pxi"


cdef inline inlined both_passes(
    const Task* task, const Block* block, Form form
) noexcept nogil:
    backward(task, block, form)
    if task.acted != NULL:
        forward(task, block, form)


cdef wide both_passes_wide(const Task* task, const Block* block) noexcept nogil:
    if block.shape.components != 3:
        both_passes(task, block, Form(block.shape.components, True, False))
    elif task.has_rises:  # nearly every bridge has three components: its loops are worth unrolling
        both_passes(task, block, Form(3, True, False))
    else:
        both_passes(task, block, Form(3, False, False))


cdef paired both_passes_paired(const Task* task, const Block* block) noexcept nogil:
    if block.shape.components == 3:
        both_passes(task, block, Form(3, True, True))
    else:
        both_passes(task, block, Form(4, True, True))


cdef void solve_block(
    const Task* task, Py_ssize_t number, uint8_t* scratch, bint is_wide, bint is_paired
) noexcept nogil:
    cdef const Shape* shape = task.shapes + number
    cdef Py_ssize_t whole = power(RATINGS, shape.components)
    cdef Lanes* first = <Lanes*>(scratch + (64 - <uintptr_t>scratch % 64))
    cdef const int32_t* boxes = task.boxes + (shape.components - 1) * 5 * power(RATINGS, 4)
    cdef Py_ssize_t apart = power(RATINGS, 4)
    cdef Block block = Block(
        number=number,
        shape=shape,
        runs=task.runs + shape.first_run,
        chances=task.chances + number * task.profiles * PROFILE,
        boxes=Boxes(boxes, boxes + apart, boxes + 2 * apart, boxes + 3 * apart, boxes + 4 * apart),
        box=first,
        slabs=first + whole,
        cells=first + 4 * whole,
        policy=<uint8_t*>(first + 4 * whole + shape.cells),
    )
    if is_paired and shape.components > 2:
        both_passes_paired(task, &block)
    elif is_wide:
        both_passes_wide(task, &block)
    else:
        both_passes(task, &block, Form(shape.components, True, False))


def scratch_bytes(Py_ssize_t components, Py_ssize_t cells, Py_ssize_t choices):
    """For one thread and one block. `choices` counts those of all years."""
    return 64 + (4 * power(RATINGS, components) + cells) * sizeof(Lanes) + choices * WIDTH


def solve(
    blocks, charges, out, tail, const int64_t[::1] row_at, Py_ssize_t first_year, bint acts,
    uint8_t[:, ::1] scratch
):
    """The first four are `Blocks`, `Charges`, `Priced` and `Tail`. `scratch` is by thread."""
    cdef const int64_t[:, ::1] shapes = blocks.shapes
    cdef const int32_t[:, ::1] steps = blocks.steps, decisions = blocks.decisions
    cdef const int32_t[:, ::1] runs = blocks.runs, pairs = blocks.pairs, group = blocks.group
    cdef const int32_t[:, :, ::1] boxes = blocks.boxes, term = blocks.term
    cdef const int32_t[::1] first_arrival = blocks.first_arrival, arrival_at = blocks.arrival_at
    cdef const float[:, :, :, ::1] chances = blocks.chances
    cdef const float[:, :, ::1] yearly_cost = blocks.yearly_cost, unit_cost = blocks.unit_cost
    cdef const float[:, :, ::1] need_cost = blocks.need_cost, surcharge = charges.surcharge
    cdef const float[:, ::1] price = charges.price, barrier = charges.barrier
    cdef const double[::1] arrival_mass = blocks.arrival_mass, discount = charges.discount
    cdef double[:, ::1] value = out.value
    cdef float[:, :, :, ::1] acted = out.acted, shares = out.shares
    cdef float[::1] gains = out.gains, ready_gains = out.ready_gains, tail_values = tail.values
    cdef float[:, ::1] sheets = out.sheets
    cdef Task task = Task(
        years=row_at.shape[0],
        actions=unit_cost.shape[1],
        profiles=chances.shape[1],
        needs=need_cost.shape[1],
        kinds=blocks.kinds,
        has_rises=blocks.has_rises,
        acts=acts,
        first_year=first_year,
        end_year=tail.year if tail.is_known else row_at.shape[0],
        tail_year=tail.year,
        reads_tail=tail.is_known,
        tail=<Lanes*>&tail_values[0],
        shapes=<const Shape*>&shapes[0, 0],
        steps=<const Step*>&steps[0, 0],
        decisions=<const Decision*>&decisions[0, 0],
        runs=<const Run*>&runs[0, 0],
        pairs=<const Pair*>&pairs[0, 0],
        boxes=&boxes[0, 0, 0],
        chances=<const Lanes*>&chances[0, 0, 0, 0],
        yearly_cost=<const Lanes*>&yearly_cost[0, 0, 0],
        need_cost=<const Lanes*>&need_cost[0, 0, 0],
        unit_cost=<const Lanes*>&unit_cost[0, 0, 0],
        term=&term[0, 0, 0],
        group=&group[0, 0],
        first_arrival=&first_arrival[0],
        arrival_at=&arrival_at[0],
        arrival_mass=&arrival_mass[0],
        discount=&discount[0],
        price=&price[0, 0],
        barrier=&barrier[0, 0],
        surcharge=&surcharge[0, 0, 0],
        row_at=&row_at[0],
        value=&value[0, 0],
        acted=NULL,
        shares=NULL,
        gains=<Lanes*>&gains[0],
        ready_gains=<Lanes*>&ready_gains[0],
        sheets=NULL,
    )
    if acted.shape[0]:
        task.acted, task.shares = <Lanes*>&acted[0, 0, 0, 0], <Lanes*>&shares[0, 0, 0, 0]
    if sheets.shape[0]:
        task.sheets = &sheets[0, 0]
    cdef Py_ssize_t number
    cdef int threads = scratch.shape[0]
    cdef bint is_wide = USES_AVX2, is_paired = USES_AVX512 and task.kinds == 2
    for number in prange(shapes.shape[0], nogil=True, num_threads=threads, schedule="dynamic"):
        solve_block(&task, number, &scratch[threadid(), 0], is_wide, is_paired)
