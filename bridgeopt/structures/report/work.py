"""Which of a program's projects are which: cyclical work, and work that ends a poor rating."""

import numpy as np

from bridgeopt.common.arrays import Integers, Mask
from bridgeopt.model.inventory.structures import ABSENT
from bridgeopt.model.ratings import FAIR_FROM, RATINGS
from bridgeopt.model.structure.components import COMPONENTS
from bridgeopt.structures.results import ProgramResults, ProjectList


def cyclical_treatments(program: ProgramResults) -> Mask:
    return np.array([one.is_cyclical for one in program.treatments])


def is_cyclical(program: ProgramResults, projects: ProjectList) -> Mask:
    return cyclical_treatments(program)[projects.treatment]


def is_voted(program: ProgramResults, projects: ProjectList) -> Mask:
    """The firm projects that a board votes on. Cyclical work is a line in the budget."""
    return projects.is_firm & ~is_cyclical(program, projects)


def order_year(program: ProgramResults, projects: ProjectList) -> Integers:
    """When each project must be ordered. A year before 0 means that its design is ready."""
    leads = np.array([one.lead_years for one in program.treatments])
    return projects.year - leads[projects.treatment]


def first_rows(projects: ProjectList, rows: Mask, count: int) -> Integers:
    """Each of `count` structures' first project among `rows`, or -1."""
    first = np.full(count, -1)
    structures, at = np.unique(projects.structure[rows], return_index=True)
    first[structures] = np.flatnonzero(rows)[at]
    return first


def planned_rating(program: ProgramResults) -> Integers:
    """Today's, after any work that the last inspection does not show yet."""
    return np.rint(program.by_structure.mean_rating[:, 0]).astype(np.int64)


def is_left_poor(program: ProgramResults, projects: ProjectList) -> Mask:
    """Which structures are poor today, and would still be after all their firm work."""
    lifted = np.array(
        [
            [[one.lifted(name, rating) for rating in range(RATINGS)] for name in COMPONENTS]
            for one in program.treatments
        ]
    )
    ratings, waiting = program.structures.ratings.astype(int), projects.is_firm
    is_absent, components = ratings == ABSENT, np.arange(len(COMPONENTS))
    while waiting.any():  # each structure's projects, one after another
        rows = first_rows(projects, waiting, len(ratings))
        rows = rows[rows >= 0]
        structure = projects.structure[rows]
        ratings[structure] = lifted[projects.treatment[rows, None], components, ratings[structure]]
        waiting[rows] = False
    stays_poor = ((ratings < FAIR_FROM) & ~is_absent).any(axis=1)
    return stays_poor & (planned_rating(program) < FAIR_FROM)
