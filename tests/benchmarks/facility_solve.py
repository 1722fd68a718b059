"""One 3d solve at step 0.1 on one thread, beside QuantEcon and pymdptoolbox on the same MDP."""

import contextlib
import io
import warnings

import numpy as np
from measuring import best_seconds
from quantecon.markov import backward_induction
from twins import quantecon_problem

import bridgeopt


def quantecon_seconds(sparse):
    """Backward induction alone, on sparse state-action pairs, after Numba has compiled."""
    problem = quantecon_problem(sparse)

    def solve():
        return backward_induction(problem, sparse.horizon_years, -sparse.terminal)[0][0]

    return -sparse.initial @ solve(), best_seconds(solve, 7)


def toolbox_seconds(sparse):
    """One sparse matrix for each action; a forbidden action gets a prohibitive cost."""
    import mdptoolbox.mdp
    import mdptoolbox.util

    mdptoolbox.util.check = lambda *problem: None  # its check makes the matrices dense
    rewards = -np.where(sparse.allowed, sparse.costs, 1e12)
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        problem = mdptoolbox.mdp.FiniteHorizon(
            list(sparse.transitions), rewards, sparse.discount_factor, sparse.horizon_years
        )
        seconds = best_seconds(problem.run)
    return -sparse.initial @ problem.V[:, 0], seconds


def main():
    mdp = bridgeopt.build_mdp(bridgeopt.reference_deck())
    sparse = mdp.to_sparse(4.0)
    ours = best_seconds(lambda: mdp.solve(4.0), 300)
    print(f"{mdp.states:,} states, {sparse.allowed.sum():,} allowed pairs, 75 years")
    print(f"bridgeopt     {ours * 1e3:8.3f} ms   {mdp.solve(4.0).expected_cost / 1000:.4f} $/m²")
    for name, peer in (("QuantEcon", quantecon_seconds), ("pymdptoolbox", toolbox_seconds)):
        value, seconds = peer(sparse)
        print(f"{name:13} {seconds * 1e3:8.3f} ms   {value:.4f} $/m²   {seconds / ours:,.0f} times")
    print("Target: at least 100 times QuantEcon.")


if __name__ == "__main__":
    main()
