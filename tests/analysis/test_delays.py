"""Files' delays, against cases worked by hand and against queues of labelled parcels."""

from collections import deque

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

from hetnet_env.analysis.delays import Transfers, follow_files

STEP_S = 0.01


def transfers(accepted_mbit, station, capacity_mbit, donor=None, link_ue=None):
    """Run stations that forward `capacity_mbit` in each step. Relays must come before their donors."""
    accepted_mbit = np.array(accepted_mbit, float)
    station = np.broadcast_to(station, accepted_mbit.shape).astype(np.int32, order="C")
    n_stations = len(capacity_mbit)
    donor = np.array(donor or [-1] * n_stations)
    inflow_mbit = np.zeros((len(station), n_stations))
    backlog_mbit = np.zeros((len(station), n_stations))
    held_mbit = np.zeros(n_stations)
    for row, inflow in enumerate(inflow_mbit):
        np.add.at(inflow, station[row], accepted_mbit[row])
        for each in range(n_stations):
            outflow = min(held_mbit[each] + inflow[each], capacity_mbit[each])
            held_mbit[each] = held_mbit[each] + inflow[each] - outflow
            if donor[each] >= 0:
                inflow[donor[each]] += outflow
        backlog_mbit[row] = held_mbit
    link_ue = np.array(link_ue or [0] * station.shape[1])
    return Transfers(accepted_mbit, station, inflow_mbit, backlog_mbit, link_ue, donor)


def follow(moved, *files):
    """Each file is (UE, time in ms, Mbit)."""
    ue, time_ms, size_mbit = np.array(files, float).reshape(-1, 3).T
    join_step = np.ceil(time_ms / 10)
    return follow_files(moved, STEP_S, time_s=time_ms / 1000, ue=ue, size_mbit=size_mbit, join_step=join_step)


def test_a_delay_runs_from_the_files_own_time_to_the_end_of_a_step():
    moved = transfers([[0], [1], [1], [1]], 0, [9])
    files = follow(moved, (0, 4, 1.5), (0, 6, 0.5), (0, 30, 1))
    assert_allclose(files.delay_ms, [26, 24, 10])
    assert files.is_finished.all()


def test_what_a_station_accepts_in_one_step_leaves_together():
    moved = transfers([[0.1, 2.9], [0, 0], [0, 0], [0, 0]], 0, [1], link_ue=[0, 1])
    assert_allclose(follow(moved, (0, 0, 0.1), (1, 0, 2.9)).delay_ms, [30, 30])


def test_a_relays_data_queues_again_at_its_donor():
    # UE 0's data leaves the relay in step 2, when UE 1 sends 3 Mbit to the donor. Those leave by step 5.
    accepted_mbit = [[2, 0], [0, 3], [0, 0], [0, 0], [0, 0], [0, 0]]
    moved = transfers(accepted_mbit, [0, 1], [1, 1], donor=[1, -1], link_ue=[0, 1])
    assert_allclose(follow(moved, (0, 0, 2), (1, 10, 3)).delay_ms, [50, 40])


def test_a_file_waits_for_earlier_data_on_the_other_link():
    moved = transfers([[4, 0], [0, 1], [0, 0], [0, 0], [0, 1]], [0, 1], [1, 9])
    assert_allclose(follow(moved, (0, 0, 4), (0, 10, 1), (0, 40, 1)).delay_ms, [40, 30, 10])


def test_a_link_that_sends_nothing_does_not_wait_for_its_station():
    moved = transfers([[0, 1, 9], [0, 0, 0]], [0, 1, 0], [1, 9], link_ue=[0, 0, 1])
    assert_allclose(follow(moved, (0, 0, 1)).delay_ms, [10])


def test_data_stays_with_the_old_station_after_a_handover():
    moved = transfers([[3], [1], [0], [1]], [[0], [1], [1], [1]], [1, 9])
    assert_allclose(follow(moved, (0, 0, 3), (0, 10, 1), (0, 30, 1)).delay_ms, [30, 20, 10])


def test_unfinished_files_count_with_their_wait_and_their_delivered_part():
    # The first two steps' data is delivered, and the third's is still in the backhaul.
    moved = transfers([[1], [1], [2]], 0, [1])
    files = follow(moved, (0, 0, 1.5), (0, 0, 2), (0, 5, 4), (0, 28, 1))
    assert_equal(files.is_finished, [True, False, False, False])
    assert_allclose(files.delay_ms, [20, 30, 25, 2])
    assert_allclose(files.delivered_mbit, [1.5, 0.5, 0, 0])


def test_a_network_without_files_has_no_delays():
    assert follow(transfers([[0]], 0, [1])).delay_ms.shape == (0,)


def test_rounding_delays_no_file_in_a_long_episode():
    n_steps = 100_000
    moved = transfers(np.full((n_steps, 1), 0.1), 0, [0.1])
    files = follow(moved, *((0, 70 * number, 0.7) for number in range(n_steps // 7)))
    assert_allclose(files.delay_ms, 70, atol=1e-3)


def delivery_steps_of_parcels(moved, capacity, sizes):
    """Move whole Mbit one by one, and return the step in which each file is delivered, or infinity."""
    queues = [deque() for _ in capacity]
    sent_in = [[] for _ in sizes]  # For each UE, this is the step in which each of its parcels was sent.
    left_in = {}
    for row, amounts in enumerate(moved.accepted_mbit.astype(int)):
        batches = [[] for _ in capacity]
        n_arrived = [0 for _ in capacity]
        for ue, station, amount in zip(moved.link_ue, moved.station[row], amounts, strict=True):
            n_arrived[station] += amount
            for _ in range(amount):
                batches[station].append((ue, len(sent_in[ue])))
                sent_in[ue].append(row + 1)
        for station, queue in enumerate(queues):
            # A step's last Mbit carries the labels of all that came with it, since they leave together.
            if n_arrived[station]:
                queue.extend([[]] * (n_arrived[station] - 1) + [batches[station]])
            for _ in range(min(capacity[station], len(queue))):
                labels = queue.popleft()
                if moved.donor[station] >= 0:
                    n_arrived[moved.donor[station]] += 1
                    batches[moved.donor[station]] += labels
                else:
                    left_in |= dict.fromkeys(labels, row + 1)
    steps = []
    for ue, own_sizes in enumerate(sizes):
        for end in np.cumsum(own_sizes):
            if end > len(sent_in[ue]):
                steps.append(np.inf)
                continue
            earlier = [parcel for parcel, step in enumerate(sent_in[ue]) if step <= sent_in[ue][end - 1]]
            steps.append(max(left_in.get((ue, parcel), np.inf) for parcel in earlier))
    return np.array(steps)


@pytest.mark.parametrize("seed", range(20))
def test_delays_equal_those_of_labelled_parcels(seed):
    rng = np.random.default_rng(seed)
    n_steps = 30
    capacity = rng.integers(1, 6, 4)
    accepted = rng.poisson(2, (n_steps, 6)) * (rng.random((n_steps, 6)) < 0.5)
    station = np.repeat(rng.integers(4, size=(3, 6)), n_steps // 3, axis=0)
    routes = {"donor": [2, 2, -1, -1], "link_ue": [0, 0, 1, 1, 2, 2]}
    sizes = rng.integers(1, 7, (3, 20))
    expected = delivery_steps_of_parcels(transfers(accepted, station, capacity, **routes), capacity, sizes)

    unit_mbit = 0.1  # Its multiples are rounded, unlike the parcels' whole numbers.
    moved = transfers(unit_mbit * accepted, station, unit_mbit * capacity, **routes)
    files = follow(moved, *((ue, 0, unit_mbit * size) for ue in range(3) for size in sizes[ue]))
    assert_equal(files.is_finished, np.isfinite(expected))
    assert_allclose(files.delay_ms, 10 * np.minimum(expected, n_steps))
