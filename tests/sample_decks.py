"""Decks that several test files use."""

from hypothesis import strategies as st

from bridgeopt import (
    CostCurve,
    Deck,
    LinearDecline,
    Lognormal,
    Maintenance,
    Replacement,
    Uniform,
)

# Every limit, user costs and a terminal value at once.
LIMITED = Deck(
    LinearDecline(onset_years=Lognormal(6, 2), rate=Uniform(0.1, 0.4)),
    (
        Maintenance(
            "seal", CostCurve.rising(120, 0.1), 15, min_beta=5, max_beta=8, max_applications=2
        ),
        Maintenance("overlay", 300, gain=Lognormal(0.6, 0.04), min_interval_years=6, beta_cap=6.5),
    ),
    Replacement(1500, CostCurve(((3, 400), (8, 100)))),
    horizon_years=40,
    terminal_value=CostCurve(((3, 200), (9, -300))),
)


@st.composite
def decks(draw):
    def number(low, high):
        return draw(st.floats(low, high))

    maintenance = [
        Maintenance(
            f"type {index}",
            CostCurve.rising(number(0, 600), number(0, 0.3)),
            gain=Lognormal(number(0.05, 1.5), number(0, 0.1)),
            rate=Uniform(0, number(0, 0.3)),
            duration_years=Lognormal(number(0.5, 12), number(0, 2)),
            min_beta=draw(st.sampled_from([None, 4.3, 6])),
            min_interval_years=draw(st.integers(0, 6)),
            max_applications=draw(st.sampled_from([None, 0, 1, 3])),
            beta_cap=draw(st.sampled_from([None, 6.2])),
        )
        for index in range(draw(st.integers(0, 2)))
    ]
    decline = LinearDecline(
        Lognormal(number(8, 10), number(0, 1.5)),
        Lognormal(number(0.3, 12), number(0, 3)),
        Uniform(0.01, number(0.01, 1.2)),
    )
    return Deck(
        decline,
        maintenance,
        Replacement(number(100, 3000)),
        horizon_years=draw(st.integers(1, 30)),
        discount_rate=number(0, 0.1),
        terminal_value=draw(st.sampled_from([0, CostCurve(((0, 900), (9, -50)))])),
    )
