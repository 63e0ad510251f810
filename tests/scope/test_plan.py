import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sparsescope.drivers.scope.held import Held
from sparsescope.drivers.scope.plan import Tariff, completion, cover, plan, remainder

POINTS = 20_000
PLAIN = Tariff(request=1.0, sample=0.01, most=5000, span=0)  # a request is worth 100 samples
STRIDED = Tariff(request=1.0, sample=0.01, most=5000, span=POINTS)

runs = st.builds(
    lambda start, step, count: range(start, POINTS, step)[:count],
    st.integers(0, 600) | st.integers(0, POINTS - 1),
    st.sampled_from([1, 1, 2, 3, 50, 150, 4000]),
    st.integers(1, 40),
)


def indices(*pieces):
    return np.concatenate([np.array(piece, np.int64) for piece in (*pieces, [])])


def holding(*pieces):
    held = np.zeros(POINTS, bool)
    held[indices(*pieces)] = True
    return held


def planned(wanted, tariff, held=()):
    return cover(wanted, ~holding(*held)[wanted], tariff)


@given(st.lists(runs, max_size=8), st.lists(runs, max_size=4), st.sampled_from([PLAIN, STRIDED]))
def test_a_plan_covers_what_is_missing_by_runs_that_end_on_it(wanted, held, tariff):
    reads = planned(indices(*wanted), tariff, held)
    assert holding(*held, *reads)[indices(*wanted)].all()
    assert not any(holding(*held)[[run[0], run[-1]]].any() for run in reads)
    assert tariff.span or all(run.step == 1 for run in reads)


@given(st.lists(runs, max_size=8), st.lists(runs, max_size=4), st.sampled_from([PLAIN, STRIDED]))
def test_a_plan_from_a_mask_of_the_record_reads_nothing_twice(wanted, held, tariff):
    reads = plan(indices(*wanted), holding(*held), tariff)
    read = indices(*reads)
    assert len(set(read)) == len(read)
    assert not holding(*held)[read].any()
    assert holding(*held, *reads)[indices(*wanted)].all()


@given(st.lists(runs, max_size=8), st.lists(runs, max_size=4))
def test_held_samples_are_found_again(held, wanted):
    store, record = Held(np.dtype(np.int64)), 7 * np.arange(POINTS)
    assert all(store.add(run, record[run]) for run in held)
    codes, known = store.look_up(indices(*wanted))
    assert np.array_equal(known, holding(*held)[indices(*wanted)])
    assert np.array_equal(codes[known], record[indices(*wanted)][known])
    assert store.agrees_with(record)
    assert not any(
        store.agrees_with(record + 1) or store.add(run, record[run] + 1) for run in held[:1]
    )


@given(st.lists(runs | st.builds(lambda at: range(at, at + 150), st.integers(0, 600)), max_size=8))
def test_the_remainder_completes_a_record(held):
    assert holding(*held, *completion(held, POINTS, PLAIN)).all()


def test_the_remainder_goes_round_what_is_worth_a_request():
    held = [range(1000, 1200), range(10), range(500, 550), range(0, POINTS, 7)]
    assert completion(held, POINTS, PLAIN) == [range(10, 1000), range(1200, POINTS)]
    assert remainder(holding(*held), PLAIN) == [range(10, 1000), range(1200, POINTS)]


def test_samples_are_joined_where_the_gap_costs_less_than_a_request():
    assert planned(indices([300, 0, 90]), PLAIN) == [range(91), range(300, 301)]


def test_a_comb_is_one_read_and_so_is_its_shifted_twin():
    combs = [range(5, 9606, 300), range(12, 9613, 300)]
    assert planned(indices(*combs), STRIDED) == combs


def test_a_comb_is_one_read_though_some_of_it_is_held():
    comb = range(5, 9606, 300)
    assert planned(indices(comb), STRIDED, [range(256), range(5, POINTS, 2100)]) == [comb[1:]]


def test_fine_combs_that_interleave_are_one_plain_read():
    assert planned(indices(range(0, 90, 3), range(1, 90, 3)), STRIDED) == [range(89)]


def test_lone_samples_go_two_to_a_read():
    reads = planned(indices([9000, 100, 4000, 15_000, 700]), STRIDED)
    assert list(map(list, reads)) == [[100, 700], [4000, 9000], [15_000]]


def test_a_limit_on_count_or_span_costs_requests():
    tariff = Tariff(request=1.0, sample=0.0, most=100, span=1000)
    assert tariff.cost([range(250)]) == 3
    assert tariff.cost([range(0, 5000, 100)]) == 5
