"""A synthetic state's program under two funds and a target, and then another budget."""

import numpy as np

import bridgeopt

config = bridgeopt.Config(
    horizon_years=20,
    program=bridgeopt.ProgramOptions(runs=12),
    funds=[bridgeopt.Fund("NHS", "7M", {"nhs": True}), bridgeopt.Fund("State", "4M")],
    targets=[bridgeopt.Target(poor_share=0.08, by_year=4, for_={"nhs": True})],
)
structures = bridgeopt.example_structures(250)
planner = bridgeopt.Planner(structures, config=config)
program = planner.plan()

projects = program.projects
for row in np.flatnonzero(projects.is_firm & (projects.year == 0)):
    name, work = structures.id[projects.structure[row]], program.treatments[projects.treatment[row]]
    print(f"{name}: {work.name}, ${projects.cost[row]:,.0f} ({program.funds[projects.fund[row]]})")
print(f"{program.targets[0].label}: {'met' if program.targets[0].met else 'missed'}.")
print(f"Poor in year 10: {program.outlook.poor[0, 10]:.1%}.")
poorer = planner.what_if({"State": "2M"})
print(f"With half of the state's money: {poorer.outlook.poor[0, 10]:.1%}.")
