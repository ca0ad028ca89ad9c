"""Each sample's place and each moment's sample, against a radio whose truth is known."""

import numpy as np
import pytest

from eegkit.acquisition.headsets import BOARDS
from eegkit.acquisition.timeline import Timeline
from tests.acquisition.radio import Radio


def placed(chunks, board="cyton", rate=250):
    timeline = Timeline(rate, BOARDS[board].counter)
    return timeline, np.hstack([timeline.add(chunk) for chunk in chunks])[0]


def assert_in_place(row, sent):
    assert np.array_equal(np.flatnonzero(np.isfinite(row)), sent) and np.array_equal(row[sent], sent)


def errors_ms(timeline, radio, samples):
    return np.array([1000 * (timeline.clock.sample_at(radio.moment_of(n)) - n) / radio.rate for n in samples])


@pytest.mark.parametrize("seed", range(20))
def test_losses_become_gaps_and_marks_find_their_samples(seed):
    rng = np.random.default_rng(seed)
    radio = Radio(90, pace=rng.uniform(0.995, 1.005), burst=int(rng.choice([1, 12, 60, 125])), seed=seed)
    is_sent = rng.random(len(radio.numbers)) > 0.01
    for first in range(2000, 20_000, 4000):
        is_sent[first : first + 256 * rng.integers(6) + rng.integers(5, 250)] = False  # Whole rounds are tried below.
    is_sent[:2] = is_sent[-3:] = True
    timeline, row = placed(radio.chunks(sent=(sent := radio.numbers[is_sent])))
    assert_in_place(row, sent)
    assert timeline.lost == np.sum(~is_sent)
    assert np.abs(errors_ms(timeline, radio, range(750, len(row), 500))).max() < 10
    assert timeline.clock.measured_rate == pytest.approx(250 * radio.pace, abs=0.05)


@pytest.mark.parametrize("seed", range(10))
def test_a_mark_is_good_already_when_its_samples_have_just_come(seed):
    """That is what a crash leaves."""
    radio, timeline, errors = Radio(20, jitter_s=0.005, seed=seed), Timeline(250, BOARDS["cyton"].counter), []
    for chunk in radio.chunks():
        timeline.add(chunk)
        errors += errors_ms(timeline, radio, [timeline.length - 60]).tolist() if timeline.length > 750 else []
    assert np.abs(errors).max() < 20


@pytest.mark.parametrize("count", [254, 255, 256, 257, 512, 2000])
def test_a_loss_that_the_counter_cannot_show_whole(count):
    radio = Radio()
    sent = np.delete(radio.numbers, slice(2500, 2500 + count))
    # After 255 losses, a packet has the number of the one before it, and is taken for a repeat.
    assert_in_place(placed(radio.chunks(sent=sent))[1], np.delete(sent, 2500) if count == 255 else sent)


@pytest.mark.parametrize("stall_s", [0.7, 1.024, 3])
@pytest.mark.parametrize("drain", [1e3, 1.4], ids=["at once", "at the serial line's speed"])
@pytest.mark.parametrize("board", ["cyton", "unicorn"])
def test_a_delay_is_no_loss(stall_s, drain, board):
    radio = Radio(burst=5, jitter_s=0.001)
    backlog = radio.arrivals[2500] + stall_s + np.arange(len(radio.numbers) - 2500) / (250 * drain)
    radio.arrivals[2500:] = np.maximum(radio.arrivals[2500:], backlog)
    timeline, row = placed(radio.chunks(lambda n: n % BOARDS[board].counter.packets), board)
    assert_in_place(row, radio.numbers)
    assert np.abs(errors_ms(timeline, radio, [2400, 2600, 5000])).max() < 5


@pytest.mark.parametrize("garbled", [0, 77, 150, 199])
@pytest.mark.parametrize("at", [2500, 2550, 2624])
def test_a_garbled_number_costs_its_own_sample_alone(garbled, at):
    radio = Radio()
    counts = radio.numbers % 256
    counts[at] = (at + 10 + garbled) % 256
    assert_in_place(placed(radio.chunks(counts=counts))[1], np.delete(radio.numbers, at))


@pytest.mark.parametrize("again", [1, 3, 40])
def test_packets_that_come_twice_count_once(again):
    radio = Radio()
    sent = np.concatenate([radio.numbers[:2550], radio.numbers[2550 - again :]])
    assert_in_place(placed(radio.chunks(sent=sent))[1], radio.numbers)


@pytest.mark.parametrize(
    ("board", "rate", "packet", "count"),
    [
        ("muse-2", 256, 12, lambda n: (65_400 + n // 12) % 2**16),
        ("cyton-daisy", 125, 1, lambda n: 2 * n % 256),
        ("ganglion", 200, 2, lambda n: 100 + n // 2 % 100),
        ("ganglion", 200, 2, lambda n: 1 + n // 2 % 100),
        ("unicorn", 250, 1, lambda n: 1.0 + n),
    ],
)
def test_the_other_counters(board, rate, packet, count):
    radio = Radio(rate=rate, burst=12)
    sent = radio.numbers[~np.isin(radio.numbers // packet, [100, 130, 131, *range(1800 // packet, 2412 // packet)])]
    timeline, row = placed(radio.chunks(count, sent=sent), board, rate)
    assert_in_place(row, sent)
    assert np.abs(errors_ms(timeline, radio, [1000, 3000])).max() < 5


def test_a_counter_that_starts_anew_invents_no_hour():
    radio = Radio(burst=12, jitter_s=0.001)
    timeline, row = placed(radio.chunks(lambda n: np.where(n < 3000, n + 5, n - 3000)), "unicorn")
    assert abs(len(row) - len(radio.numbers)) <= 1 and timeline.lost <= 1


def test_without_a_counter_a_long_loss_is_found_by_the_clock():
    radio = Radio(burst=10, jitter_s=0.002)
    sent = np.delete(radio.numbers, slice(2500, 2800))
    timeline, row = placed(radio.chunks(np.zeros_like, sent=sent), "brainbit")
    assert abs(timeline.lost - 300) <= 1 and np.nanmax(np.abs(row - np.arange(len(row)))) <= 1


def test_a_clock_that_changes_its_pace_is_followed():
    radio = Radio(600, jitter_s=0.002)
    bend = 1e-6 * (radio.numbers / 250) ** 2  # 0.36 s in the end
    radio.arrivals += bend
    timeline, _ = placed(radio.chunks())
    found = [timeline.clock.sample_at(radio.moment_of(n) + bend[n]) - n for n in range(1000, 150_000, 10_000)]
    assert np.abs(found).max() < 1
