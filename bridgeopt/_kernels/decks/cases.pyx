"""Solve, follow and simulate many decks' policies, each in a thread's own reused table."""

from cython.parallel cimport prange, threadid
from libc.stdint cimport int16_t, int32_t, uint8_t, uint64_t

from .simulation cimport CROSSED, Setting, Start, read_setting, run_trials
from .value_iteration cimport (
    Chain, Flow, Goal, Solution, Workspace, carve, clear, follow, read_chain, safety_goal, solve,
    value_of_waiting, variant_of,
)


def study(
    mdp,
    setting,
    const int16_t[:, :, ::1] wait_from,  # in: (variants, thresholds, kinds)
    const int16_t[:, ::1] act_from,  # in: (thresholds, actions)
    const double[::1] thresholds,  # in
    const int32_t[:, ::1] jobs,  # in: variant, threshold, first case, end of its cases
    const Start[::1] starts,  # in: (cases,)
    const int32_t[::1] bins,  # in: (cases,)
    const uint64_t[::1] salts,  # in: (cases,), so that cases draw different decks
    const uint64_t[::1] keys,  # in: (trials,)
    const uint64_t[::1] short_keys,  # in: for more trials of the first years alone
    float[:, ::1] scratch,  # one of these three for each thread
    uint8_t[:, ::1] policies,
    uint8_t[:, ::1] choices,
    float[::1] waiting,  # out: (cases,), the cost to go if year 0 is skipped
    double[:, :, ::1] agency,  # out: (cases, horizon, actions)
    double[:, ::1] user,  # out: (cases, horizon)
    double[:, :, ::1] acting,  # out: (cases, horizon, actions)
    double[:, ::1] costs,  # out: (cases, trials)
    uint8_t[:, ::1] crossed,  # out: (cases, trials)
    double[:, :, ::1] tallies,  # out: (cases, horizon + 1, columns)
    double[:, :, ::1] short_tallies,  # out: (cases, first years + 1, columns)
):
    cdef Chain first = read_chain(mdp), chain
    cdef Setting base = read_setting(setting), shared, brief
    cdef Py_ssize_t stride = 4 * setting.samplers.parameters.shape[1]
    cdef Py_ssize_t job, variant, level, case, trial
    cdef int threads = scratch.shape[0]
    cdef Goal goal
    cdef Solution plan
    cdef Workspace work
    cdef Flow flow
    for job in prange(jobs.shape[0], nogil=True, num_threads=threads, schedule="dynamic"):
        variant, level = jobs[job, 0], jobs[job, 1]
        chain = variant_of(&first, variant)
        shared = base
        shared.model.parameters = base.model.parameters + variant * stride
        brief = shared
        brief.horizon = short_tallies.shape[1] - 1
        goal = safety_goal(&wait_from[variant, level, 0], &act_from[level, 0])
        if jobs[job, 3] - jobs[job, 2] == 1:
            goal.start_row = starts[jobs[job, 2]].row
        plan = Solution(&policies[threadid(), 0], &choices[threadid(), 0], NULL, NULL, 0)
        work = carve(&chain, &scratch[threadid(), 0])
        solve(&chain, &goal, &work, &plan)
        for case in range(jobs[job, 2], jobs[job, 3]):
            waiting[case] = value_of_waiting(&chain, &work, starts[case].row, bins[case])
        for case in range(jobs[job, 2], jobs[job, 3]):
            clear(&chain, &work)
            work.values[starts[case].row * work.stride + bins[case]] = 1.0
            flow = Flow(&agency[case, 0, 0], &user[case, 0], &acting[case, 0, 0])
            follow(&chain, &plan, &work, &flow)
            run_trials(
                &brief, plan.policy, thresholds[level], &starts[case], &short_keys[0], salts[case],
                short_keys.shape[0], NULL, NULL, &short_tallies[case, 0, 0],
            )
            run_trials(
                &shared, plan.policy, thresholds[level], &starts[case], &keys[0], salts[case],
                keys.shape[0], &costs[case, 0], &crossed[case, 0], &tallies[case, 0, 0],
            )
            for trial in range(keys.shape[0]):
                crossed[case, trial] = crossed[case, trial] & CROSSED
