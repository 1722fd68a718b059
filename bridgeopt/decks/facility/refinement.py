"""The fast 4d model, checked against the continuous model at each threshold.

The first estimate takes a maintained deck to be anywhere in its bin, with a freshly drawn rate.
Which decks are really maintained there depends on the policy (section 4.3.1), and the 4d state
knows enough to exploit the difference: work at the foot of a wide bin looks like a lift of half a
bin. So several estimates are solved, and training decks choose among them. One is the 3d model's
own, which stands unless another is clearly cheaper.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import MAX_SEED
from bridgeopt.decks.facility.evaluation import evaluate_policy, trace_policy
from bridgeopt.decks.facility.export import SparseMDP
from bridgeopt.decks.facility.extremes import Extremes
from bridgeopt.decks.facility.mdp import FacilityMDP, check_threshold
from bridgeopt.decks.facility.policy import Policy
from bridgeopt.decks.facility.states import UNKNOWN
from bridgeopt.decks.facility.transitions import Singles, Transitions, assemble

_TRAINING_SEED, _TRAINING_DECKS, _PILOT_DECKS = MAX_SEED, 32_768, 8192
_TRUST_IN_ORIGIN = (1.0, 0.5, 0.0)  # the first estimate's share of a mixture with the 3d model's
_PRIOR_COUNT = 8  # the first estimate weighs as much as this many observed maintenances
_STANDARD_ERRORS = 3


@dataclass(frozen=True, eq=False, repr=False)
class RefinedMDP(FacilityMDP):
    """`transitions` is the first estimate, and `plain` the 3d model on the same grid."""

    plain: FacilityMDP
    threads: int
    _chosen: dict[float, FacilityMDP] = field(default_factory=dict)

    def solve(self, threshold: float) -> Policy:
        return self._at(threshold).solve(threshold)

    def to_sparse(self, threshold: float) -> SparseMDP:
        return self._at(threshold).to_sparse(threshold)

    def _at(self, threshold: float) -> FacilityMDP:
        check_threshold(threshold, self.space.grid, self.highest_threshold)
        chosen = self._chosen.get(threshold) or self._choose(threshold)
        self._chosen.clear()  # fine grids are large, so only the last choice is kept
        self._chosen[threshold] = chosen
        return chosen

    def _choose(self, threshold: float) -> FacilityMDP:
        """The cheapest estimate that forecasts its own cost no worse than the two pure ones."""
        pilot, ignoring = self.plain.solve(threshold), self._ignoring_origin()
        best = FacilityMDP(self.deck, self.space, ignoring)
        pilot_costs, tolerance = self._trial(pilot)
        best_saving = 0.0
        for number, transitions in enumerate(self._candidates(pilot, ignoring)):
            candidate = FacilityMDP(self.deck, self.space, transitions)
            costs, error = self._trial(candidate.solve(threshold))
            if number == 0:
                tolerance = max(tolerance, error)
            savings = pilot_costs - costs
            noise = _STANDARD_ERRORS * savings.std() / np.sqrt(len(savings))
            if savings.mean() > max(best_saving, noise) and error <= tolerance:
                best, best_saving = candidate, savings.mean()
        return best

    def _trial(self, policy: Policy) -> tuple[Floats, float]:
        """The training decks' costs, and how far the solver's own figure is from their mean."""
        trial = evaluate_policy(policy, _TRAINING_DECKS, seed=_TRAINING_SEED, jobs=self.threads)
        return trial.costs, abs(trial.mean_cost - policy.expected_cost)

    def _candidates(self, pilot: Policy, ignoring: Transitions) -> Iterator[Transitions]:
        """The first estimate, then its mixtures. All keep the 4d model's bounds for safety."""
        first = self.transitions
        for gain in (first.gain, self._gains_under(pilot)):
            for trust in _TRUST_IN_ORIGIN:
                yield replace(
                    first, gain=gain, wait=trust * first.wait + (1 - trust) * ignoring.wait
                )

    def _gains_under(self, pilot: Policy) -> Singles:
        """Where maintenance leads, counted on the decks that the pilot really maintains."""
        first, grid = self.transitions, self.space.grid
        trace = trace_policy(pilot, _PILOT_DECKS, seed=_TRAINING_SEED)
        deck, year = ((trace.actions > 0) & (trace.actions < len(self.deck.actions))).nonzero()
        before, after = (grid.bin_of(trace.beta[deck, year + later]) for later in (0, 1))
        term = np.clip(after - before - first.gain_low, 0, first.gain.shape[1] - 1)
        counts = _PRIOR_COUNT * first.gain[..., : grid.bins]
        np.add.at(counts, (trace.actions[deck, year] - 1, term, before), 1)
        return grid.padded(counts / counts.sum(axis=1, keepdims=True))

    def _ignoring_origin(self) -> Transitions:
        """The 3d model's transitions and bounds on the 4d states. They give the 3d policy."""
        space, plain_space, plain = self.space, self.plain.space, self.plain.transitions
        first = np.array(
            [plain_space.first_kind[mode, UNKNOWN] for mode in range(len(plain_space.max_years))]
        )
        modes, bins = space.kind_mode, space.grid.bins
        kinds = first[modes] + np.minimum(space.kind_years, plain_space.max_years[modes])
        bounds = plain.extremes
        extremes = Extremes(bounds.drop[:, kinds], bounds.floor[:, kinds], bounds.landing)
        wait = plain.wait[:, kinds, :, :bins] * np.ones(bins)
        moves = assemble(self.deck, space, wait, np.zeros((0, 1, bins)), extremes)
        return replace(moves, gain=plain.gain, gain_low=plain.gain_low)
