from collections import Counter
from itertools import groupby

import numpy as np
import pytest

import eegkit as ek
from eegkit.acquisition.protocols import Protocol
from eegkit.acquisition.study_folder import StudyFolder
from tests.acquisition.radio import record
from tests.helpers import allow_warnings

EYES = ["open", "closed"]


@pytest.mark.parametrize("count", [2, 3, 6])
@pytest.mark.parametrize("repeats", [1, 2, 4, 5, 20])
def test_a_class_gets_whole_rounds_and_every_start_equally_often(count, repeats):
    protocol, orders = Protocol(list("abcdef"[:count]), 30, repeats), []
    for number in range(12):
        orders.append(protocol.order(f"p{number}", orders))
    assert (np.sort(np.reshape(orders, (-1, count))) == protocol.conditions).all()
    assert set(Counter(order[0] for order in orders).values()) == {12 // count}
    assert len(set(map(tuple, orders))) >= (12 if repeats >= 5 else 2)
    assert min(min(Counter(name for name, _ in groupby(order)).values()) for order in orders) >= min(repeats, 4)


def test_people_on_separate_computers_get_fair_orders_too():
    orders = np.array([Protocol(EYES).order(f"p{number}") for number in range(300)])
    assert np.abs(np.mean(orders == "open", axis=0) - 0.5).max() < 0.1 and len(np.unique(orders, axis=0)) == 22


@allow_warnings
@pytest.mark.parametrize(("count", "repeats"), [(2, 1), (2, 3), (2, 4), (2, 5), (3, 2), (3, 3)])
def test_it_warns_exactly_when_the_contrast_cannot_tell(tmp_path, recwarn, count, repeats):
    protocol = Protocol(["a", "b", "c"][:count], 4, repeats)
    order = protocol.order("p01")
    signal = np.random.default_rng(0).normal(0, 10, (1, 1000 * len(order) + 125))
    record(tmp_path, signal, [(name, 1000 * at, 1000 * at + 1000) for at, name in enumerate(order)])
    protocol.warn()
    has_warned = bool(recwarn.list)
    assert (ek.contrast(ek.read_cohort(tmp_path)).checked_kind == "cannot tell") == has_warned


@pytest.mark.parametrize(
    "arguments",
    [([],), ("open",), (["a", "A"],), (["a", ""],), (["bad trip"],), (["boundary"],), (["a\x14"],), (["a@@O1"],),
     (list("abcdefg"),), (["x" * 41],), (EYES, 0), (EYES, float("nan")), (EYES, 3600, 5), (EYES, 30, 0)],
)  # fmt: skip
def test_a_protocol_that_cannot_be_recorded(arguments):
    with pytest.raises(ek.EEGKitError):
        Protocol(*arguments)


def test_a_code_is_kept_and_a_name_gets_one(tmp_path):
    study = StudyFolder(tmp_path, of_replays=False)
    assert [study.code_for(code) for code in ("p07", "12", "sub-03")] == ["p07", "12", "sub-03"]
    assert study.code_for("") != study.code_for("") and not list(tmp_path.iterdir())
    codes = [study.code_for(name) for name in ("Zoë Ng", " zoë  ng", "ann1", "../ann")]
    assert codes[0] == codes[1] and len(set(codes)) == 3
    assert sorted(path.stem for path in tmp_path.iterdir()) == sorted(set(codes))
    record(tmp_path, np.zeros((1, 500)), [], code="p07")
    assert study.code_for("P07") == "p07"
