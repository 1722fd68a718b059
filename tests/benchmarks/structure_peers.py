"""Whole structures beside their peers: python structure_peers.py [FILE CONFIG BUDGET]

One bridge's recursion beside QuantEcon, on one thread. With arguments, also the bound for FILE's
structures of at most 3,000 m², beside HiGHS on the same relaxation as one linear program; that
needs a configuration with no fixed costs, weights or instalments, and takes many minutes.
"""

import sys
import time

import numpy as np
from measuring import best_seconds
from quantecon.markov import DiscreteDP, backward_induction
from scipy import optimize, sparse

import bridgeopt
from bridgeopt._parallel import no_progress
from bridgeopt.model.components import COMPONENTS
from bridgeopt.model.money import parse_money
from bridgeopt.structure.recursion import LANES, Arrivals, Blocks, Charges, Classes


def recursion():
    config = bridgeopt.Config(program=bridgeopt.ProgramOptions(after_horizon="nothing"))
    policy, years = bridgeopt.solve_structure(config), config.horizon_years
    costs, transitions, state, action = policy.to_sparse()
    problem = DiscreteDP(-costs, sparse.csr_matrix(transitions), 1 / 1.02, state, action)
    error = np.abs(backward_induction(problem, years)[0][0] / -policy.values() - 1).max()
    peer = best_seconds(lambda: backward_induction(problem, years), 9)
    alike = Classes(
        *(np.repeat(column, LANES, axis=0) for column in vars(policy._classes).values())
    )
    nobody = Arrivals(*[np.empty(0, np.int64)] * 4)
    blocks = Blocks(policy._states, config.structure_decline(), alike, nobody, years)
    discount = config.structure_discount()
    charges = Charges(discount, discount[None, :-1], np.zeros((1, years + 1, 2)))
    ours = best_seconds(lambda: blocks.solve(charges, 1, kept_years=1), 200)
    both = best_seconds(lambda: blocks.solve(charges, 1), 200)
    flops = (2 * 3 * 3 * 2 * 1000 + 2 * len(policy._states.moves) + 1000) * LANES * years
    print(f"QuantEcon {peer * 1e3:.1f} ms; values differ by at most {error:.0e}")
    print(f"bridgeopt {ours * 1e3:.2f} ms for {LANES} structures side by side: {peer / ours:.0f}")
    print(f"  times for one alone, {LANES * peer / ours:.0f} times each. Target: 300 times.")
    print(f"  {flops / ours / 1e9:.1f} GFLOP/s; with the forward pass {both * 1e3:.2f} ms")


def linear_program(structures, config, budget):
    """The variables are the area in each year, state and action."""
    years, discount = config.horizon_years, config.structure_discount()[:-1]
    unit_cost = np.array([0, *(one.cost for one in config.treatments)])
    costs, flows, starts, payments = [], [], [], []
    for layout in np.unique(structures.ratings >= 0, axis=0):
        own = ((structures.ratings >= 0) == layout).all(axis=1)
        policy = bridgeopt.solve_structure(config, tuple(np.array(COMPONENTS)[layout].tolist()))
        cost, transitions, state, action = policy.to_sparse()
        leaves = sparse.csr_array((np.ones(len(state)), (state, np.arange(len(state)))))
        arrives = sparse.kron(sparse.eye(years, k=-1), transitions.T)
        flows.append(sparse.kron(sparse.eye(years), leaves) - arrives)
        today = structures.ratings[own][:, layout] @ 10 ** np.arange(layout.sum())[::-1]
        starts.append(np.bincount(today, structures.area_m2[own], flows[-1].shape[0]))
        costs.append(np.kron(discount, cost))
        payments.append(sparse.kron(sparse.eye(years), unit_cost[action][None]))
    return {
        "c": np.concatenate(costs),
        "A_eq": sparse.block_diag(flows),
        "b_eq": np.concatenate(starts),
        "A_ub": sparse.hstack(payments),
        "b_ub": np.full(years, budget),
    }


def bound(path, config_path, budget):
    config, structures = bridgeopt.load_config(config_path), bridgeopt.read_structures(path)
    structures = structures.take(structures.area_m2 <= 3000)
    planner = bridgeopt.Planner(structures, budget, config)

    def ours():
        return planner._solver.bound(planner._pose([budget]).problem, None, no_progress).bound

    seconds = best_seconds(ours, 5)
    print(f"bridgeopt {seconds:.3f} s, ${ours() / 1e6:,.2f}M", flush=True)
    program, start = linear_program(structures, config, budget), time.perf_counter()
    value = optimize.linprog(**program, method="highs").fun
    peer, (rows, columns) = time.perf_counter() - start, program["A_eq"].shape
    print(f"HiGHS {peer:.0f} s, ${value / 1e6:,.2f}M, {rows:,} rows and {columns:,} columns")
    print(f"{peer / seconds:,.0f} times, {1 - ours() / value:.3%} under. Target: 1,000, 0.05%.")


if __name__ == "__main__":
    recursion()
    if sys.argv[1:]:
        bound(sys.argv[1], sys.argv[2], parse_money(sys.argv[3]))
