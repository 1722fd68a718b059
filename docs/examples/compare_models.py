"""Compare the 1d and 3d models on the same test decks, and 3d with perfect information."""

import bridgeopt
from bridgeopt import studies

deck = bridgeopt.reference_deck()
comparison = studies.compare_models(deck, thresholds=[4, 5], step=0.1, trials=1000)
for row in comparison.means():
    cost, margin = row["mean_cost"] / deck.area_m2, row["margin"] / deck.area_m2
    print(f"{row['model']} at threshold {row['threshold']:g}: {cost:.0f} ± {margin:.0f} $/m²")

contrast = comparison.contrast(4, "3d", against="1d")
print(f"At threshold 4, 3d saves {contrast.saving:.0%} ± {contrast.saving_margin:.0%}.")
print(f"It is cheaper on {contrast.probability_cheaper:.0%} of decks,", end=" ")
print(f"and tied on {contrast.probability_tie:.0%}.")

# The same seed and number of trials give the same decks.
bound = studies.perfect_information_bound(deck, 4, trials=1000)
excess, error = bound.excess(comparison.evaluations["3d", 4].costs)
print(f"It costs {excess:.1%} ± {error:.1%} more than a planner who knows each deck's future.")
