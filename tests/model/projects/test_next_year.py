"""Next year's run, with last year's files as people leave them."""

from functools import partial

import pytest
from model.projects.small_agency import Run, config, inventory, resaved, rows_of

from bridgeopt import InputError

DONE = """id,state,year,action,cost,fund,payment_years
0071,,2040,new deck,900000.0,budget,3
0072,,2040,patching,60000.0,budget,2
"""
PLAN = """id,state,year,calendar_year,action,status,cost,payment_years,total_cost,fund,locked
0071,,0,2040,new deck,funded,300000.0,3,900000.0,budget,false
0072,,0,2040,patching,funded,30000.0,2,60000.0,budget,false
0073,,1,2041,new culvert,funded,200000.0,1,200000.0,budget,false
0074,,2,2042,new deck,funded,300000.0,2,600000.0,budget,false
0075,,7,2047,patching,planned,40000.0,1,40000.0,budget,false
"""
SEEN = inventory(2041, s0071=(9, 2041), s0072=(6, 2041))
OWN = "id,year,action,cost,status\n"


@pytest.fixture
def run(tmp_path):
    return partial(Run, tmp_path)


def without(text, name):
    return "".join(line for line in text.splitlines(True) if not line.startswith(name))


@pytest.mark.parametrize(
    "structures", [inventory(2041), inventory(2040), inventory(2041, inspected=None)], ids=range(3)
)
def test_work_that_has_begun_is_not_funded_again(run, structures):
    later = run(structures, done=DONE, listed=PLAN)
    assert later.program.start_year == 2041
    assert later.work("0071") == later.work("0072") == []
    assert later.earlier_work == 330_000
    assert "do not show this work yet: 0072 (patching, 2040), 0071 (new deck" in later.notes
    fates = {("0071", "done"), ("0072", "done"), ("0073", "kept"), ("0074", "kept")}
    assert fates <= later.changes


def test_the_plan_alone_says_that_its_first_year_was_done(run):
    later = run(inventory(2041), listed=PLAN)
    assert (later.work("0071"), later.earlier_work) == ([], 330_000)


def test_work_stays_done_for_as_long_as_no_inspection_follows(run):
    assert run(inventory(2046), done=DONE).work("0071") == []


def test_an_inspection_after_the_finish_is_believed_and_named(run):
    paid = DONE.replace(",3\n", ",1\n")
    assert run(inventory(2042, s0071=(3, 2041)), done=paid).work("0071") == []
    later = run(inventory(2043, s0071=(3, 2042)), done=paid)
    assert later.work("0071") and "after its finish does not show this work: 0071" in later.notes
    assert run(inventory(2043, s0071=(3, 2042)), done=DONE).work("0071") == []  # still being built


@pytest.mark.parametrize(("rating", "inspected"), [(4, 2039), (4, 2040), (5, 2040), (5, None)])
def test_a_rating_is_raised_once_whether_or_not_it_shows_the_work(run, rating, inspected):
    done = "id,year,action,ratings_before\n0074,2040,patching,4-N-N-N"
    later = run(inventory(2041, s0074=(rating, inspected)), 0, done=done)
    assert later.program.by_structure.mean_rating[3, 0] == 5


def test_a_project_removed_from_the_work_done_did_not_start(run):
    later = run(inventory(2041), done=without(DONE, "0071"), listed=PLAN)
    assert later.earlier_work == 30_000
    assert ("0071", "dropped") in later.changes and ("0071", "done") not in later.changes
    assert ("0071", "2040") not in {(r["id"], r["year"]) for r in rows_of(later.text("work_done"))}
    nothing = run(inventory(2041), done=DONE.splitlines()[0], listed=PLAN)
    assert nothing.earlier_work == 0


@pytest.mark.parametrize("year", [2041, 2043])
def test_a_year_moved_in_the_work_done_holds(run, year):
    later = run(inventory(2041), done=DONE.replace("2040,new", f"{year},new"), listed=PLAN)
    assert later.program.start_year == 2041
    assert later.paid("0071") == dict.fromkeys(range(year, year + 3), 300_000)
    assert {("0071", "moved"), ("0073", "kept")} <= later.changes


def test_a_cost_or_an_action_corrected_in_the_work_done_holds(run):
    later = run(inventory(2041), done=DONE.replace("900000.0", "1.2M"), listed=PLAN)
    assert later.paid("0071") == {2041: 400_000, 2042: 400_000}
    later = run(inventory(2041), done=DONE.replace("patching", "new deck"), listed=PLAN)
    assert later.earlier_work == 330_000 and ("0072", "done") in later.changes


def test_the_plan_gives_the_cost_that_the_work_done_leaves_out(run):
    later = run(inventory(2041), done="id,year,action\n0071,2040,new deck", listed=PLAN)
    assert later.earlier_work == 300_000


@pytest.mark.parametrize("plan", [PLAN, resaved(PLAN)], ids=range(2))
def test_ids_that_lost_their_zeros_match(run, plan):
    later, intact = run(SEEN, done=resaved(DONE), listed=plan), run(SEEN, done=DONE, listed=PLAN)
    assert (later.firm, later.changes) == (intact.firm, intact.changes)
    assert later.earlier_work == 330_000
    assert "'71' as '0071'" in later.notes and later.text("work_done") == intact.text("work_done")


@pytest.mark.parametrize(
    ("twin", "message"), [("071", "could be '0071' or '071'"), ("71", "lost leading zeros")]
)
def test_a_lost_zero_that_leaves_two_structures_is_refused(run, twin, message):
    with pytest.raises(InputError, match=f"line 2.*{message}"):
        run(f"{SEEN}\n{twin},50,8,N,state,2041,2040", done=resaved(DONE))


def test_work_done_that_matches_nothing_is_named(run):
    done = "id,year,action,cost,payment_years\n0099,2040,new deck,90k,3\n0076,2040,Deck,150k,1"
    later = run(inventory(2040), done=done)
    assert (
        "'0099'" in later.notes and "unknown action 'Deck'. Did you mean 'new deck'" in later.notes
    )
    assert (later.work("0076"), later.earlier_work) == ([], 30_000)
    mapped = run(inventory(2040), done=done, settings=config(actions={"DECK": "new deck"}))
    assert "unknown action" not in mapped.notes and mapped.work("0076") == []


def test_another_owners_work_is_not_paid_from_this_budget(run):
    done = "id,year,action,cost,payment_years\n0076,2040,new deck,150k,3"
    later = run(inventory(2041), done=done, where={"owner": "state"})
    assert later.earlier_work == 0 and "$100k still owed on them is not paid" in later.notes
    assert "0076" in later.text("work_done")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1,2041", "3,2041", "line 4: year is '3'.*contradicts calendar_year 2041"),
        ("1,2041", "1,2043", "line 4.*contradicts calendar_year 2043"),
        ("300000.0,2", "450000,2", "line 5: cost is '450000'.*contradicts a total_cost"),
        ("2,600000.0", "2,700000", "line 5.*contradicts a total_cost"),
        ("new deck,funded,300000.0,3", "new deck,cancelled,300000.0,3", "cancelled here, but has"),
    ],
)
def test_an_edit_that_contradicts_is_refused(run, old, new, message):
    with pytest.raises(InputError, match=message):
        run(SEEN, done=DONE, listed=PLAN.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "work"),
    [
        ("2,2042", "3,2043", (2043, "new deck", 600_000)),
        ("2,2042", "3,", (2043, "new deck", 600_000)),
        ("300000.0,2,600000.0", ",2,700000", (2042, "new deck", 700_000)),
        ("300000.0,2,600000.0", "350000,2,", (2042, "new deck", 700_000)),
    ],
)
def test_an_edit_that_agrees_holds(run, old, new, work):
    assert run(SEEN, done=DONE, listed=PLAN.replace(old, new)).work("0074") == [work]


def test_a_project_is_moved_repriced_cancelled_or_forbidden_by_another_file(run):
    def steered(row):
        return run(SEEN, done=DONE, listed=[PLAN, OWN + row])

    moved = steered("74,2044,new deck,,")
    assert moved.paid("0074") == {2044: 300_000, 2045: 300_000}
    assert ("0074", "moved") in moved.changes
    repriced = steered("0074,2042,new deck,450k,")
    assert repriced.work("0074") == [(2042, "new deck", 450_000)]
    assert ("0074", "repriced") in repriced.changes
    assert ("0074", "cancelled") in steered("0074,,,,cancelled").changes
    forbidden = steered("0074,,,,forbidden")
    assert forbidden.work("0074") == [] and ("0074", "dropped") in forbidden.changes


def test_an_order_is_dropped_only_when_it_cannot_suit(run):
    plan = PLAN.replace("2,2042", "3,2043")
    assert ("0074", "kept") in run(inventory(2041, s0074=(5, 2041)), listed=plan).changes
    assert ("0074", "dropped") in run(inventory(2041, s0074=(9, 2041)), listed=plan).changes


def test_a_file_given_twice_is_paid_once_and_two_costs_are_refused(run):
    later = run(SEEN, done=[DONE, resaved(DONE)], listed=[PLAN, PLAN])
    assert later.earlier_work == 330_000 and len(later.work("0073")) == 1
    with pytest.raises(InputError, match=r"done_b.csv, line 2.*\$950k here, but \$900k in"):
        run(SEEN, done=[DONE, DONE.replace("900000.0", "950k")])


def test_a_list_that_shows_only_what_is_left_is_the_same_project(run):
    left = OWN + "0071,2041,new deck,350k,Under construction\n0071,2042,new deck,400k,Under way"
    later = run(inventory(2041), done=DONE, listed=[PLAN, left])
    assert (later.work("0071"), later.paid("0071")) == ([], {2041: 350_000, 2042: 400_000})


@pytest.mark.parametrize("is_given_again", [False, True])
def test_phases_are_paid_once_from_year_to_year_under_inflation(run, is_given_again):
    own = """id,FY,Phase,action,Cost (YOE $)
    0074,2040,PE,new deck,50000
    0074,2041,CON,new deck,400000
    0074,2042,CON,new deck,250000"""
    settings, files, paid = config({"inflation": 0.05}), {"listed": own}, {}
    for year in range(2040, 2044):
        now = run(inventory(year), settings=settings, **files)
        paid[year] = now.paid("0074").get(year, 0)
        listed = [now.text("work_plan")] + [own] * is_given_again
        files = {"done": resaved(now.text("work_done")), "listed": listed}
    assert paid == {2040: 50_000, 2041: 400_000, 2042: 250_000, 2043: 0}


def test_installments_and_orders_keep_their_worth_under_inflation(run):
    later = run(SEEN, done=DONE, listed=PLAN, settings=config({"inflation": 0.1}))
    assert later.paid("0071", "amount_yoe") == {2041: 330_000, 2042: 363_000}
    assert later.work("0073") == [(2041, "new culvert", 220_000)]
    assert "0071,,2040,new deck,900000" in later.text("work_done").replace('""', "")
