"""What a finer grid is worth: the reference deck's policy, judged on the continuous model."""

import bridgeopt

deck = bridgeopt.reference_deck()
for step in (1.0, 0.5, 0.1):
    policy = bridgeopt.solve_facility(deck, threshold=4.0, step=step)
    result = bridgeopt.evaluate_policy(policy, trials=20_000)
    print(
        f"step {step}: predicted ${policy.expected_cost:,.0f}, simulated ${result.mean_cost:,.0f} "
        f"± {result.standard_error:,.0f}, breaches {result.breach_probability:.2%}"
    )
