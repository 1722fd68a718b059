"""Compare two policies for one bridge, then schedule four bridges under a yearly budget."""

from bridgeopt import (
    Config,
    PeriodicPolicy,
    Repair,
    ScheduleOptions,
    SchedulePolicy,
    evaluate_schedules,
    optimize_schedules,
    twenty_bridges,
)

bridges = twenty_bridges()[:4]

# Actions 1 and 2 are these decks' maintenance types, and 3 is replacement.
periodic = PeriodicPolicy(
    inspection_interval=5, threshold=4.5, maintenance_type=1, maintenance_interval=10
)
on_condition = SchedulePolicy(
    inspection_years=tuple(range(2, 75, 2)),
    repairs=(Repair(action=2, trigger=5.5), Repair(action=3, trigger=4.2)),
)
both = evaluate_schedules([bridges[0]] * 2, [periodic, on_condition])
for row, name in enumerate(["Periodic", "On condition"]):
    print(
        f"{name}: ${both.cost[row]:,.0f} (standard error ${both.cost_error[row]:,.0f}), "
        f"failure probability {both.failure_probability[row]:.1e}"
    )

quick = Config(schedule=ScheduleOptions(trials=2048, effort=0.3))
result = optimize_schedules(bridges, yearly_budget="350k", config=quick)
print(
    f"\n{result.status}: ${result.expected_cost:,.0f}, gap {result.gap:.1%}, "
    f"peak year ${result.plan.peak_yearly_cost:,.0f}"
)
for name, (inspections, repairs, work) in zip(result.ids, result.descriptions, strict=True):
    print(f"Bridge {name}: inspect {inspections}; {repairs}; {work}")
