"""A row of an agency's list of projects, or of last year's work plan."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Commitment:
    """Work on one deck or structure that the agency has decided on, or decided against.

    Parameters
    ----------
    id, state : str
        The structure. Several ids with commas between are one contract, split by area.
    year : int
        When the work starts: a calendar year, or years from now.
    action : str
        A treatment's name, a word of the configuration's `actions`, or for decks a number.
    cost : float, optional
        The whole cost in dollars. Without it, the model's holds.
    where : str
        Tells an error message where the row was written.
    fund, payment_years : optional
        The fund that pays, and the years of its equal installments.
    is_carried : bool
        It comes from last year's work plan, so its year may have passed.
    is_locked : bool
        It is done whatever the ratings. Otherwise it is dropped once it no longer suits.
    status : str
        "ordered" (the default), "under way" or "done". A "proposed" project is left to compete, and
        a "cancelled" one also leaves last year's list. "forbidden" keeps work off the structure:
        all work and all years, unless `action` names a treatment or a work type, or `year` or
        `last_year` is given.
    project : str
        The agency's number for it.
    payments : str
        Uneven payments, such as "2027 design $300k; 2028 construction $3.2M from NHS". They take
        the place of `cost`, `fund` and `payment_years`. With no construction, it is only money.
    last_year : int, optional
        The last year of a ban.
    dollar_year : int, optional
        The year whose dollars the amounts are in. By default, the run's own.
    in_year_of_expenditure : bool
        Each amount is in the dollars of the year in which it is paid.
    ratings_before : str
        As in `WorkDone`, from a work plan's ratings.
    """

    id: str
    year: int | None = None
    action: str = ""
    cost: float | None = None
    state: str = ""
    where: str = ""
    fund: str = ""
    payment_years: int | None = None
    is_carried: bool = False
    is_locked: bool = True
    status: str = "ordered"
    project: str = ""
    payments: str = ""
    last_year: int | None = None
    dollar_year: int | None = None
    in_year_of_expenditure: bool = False
    ratings_before: str = ""
