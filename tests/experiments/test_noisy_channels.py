"""A noisy channel costs that channel, and the remedies on offer work when they are followed."""

import warnings

import numpy as np
import pandas as pd
import pytest

import eegkit as ek
from eegkit.cohort.omissions import accounted
from eegkit.core.channels import TEN_TWENTY
from eegkit.core.notices import notice_of
from eegkit.signal.rejection import why_rejected
from tests.helpers import allow_warnings, write_edf

pytestmark = allow_warnings
MUSE = ["TP9", "AF7", "AF8", "TP10"]
RATE = 128


def recording(seed, channels=MUSE, alpha=10, noisy=(), seconds=20):
    rng, time = np.random.default_rng(seed), np.arange(seconds * RATE) / RATE
    spreads = np.where(np.isin(channels, list(noisy)), 200, 5)[:, None]
    samples = alpha * np.sin(2 * np.pi * 10 * time) + spreads * rng.normal(size=(len(channels), len(time)))
    return ek.as_recording(samples, RATE, channels)


def study(noisy, channels=MUSE):
    """Four recordings of each state. ``noisy`` has the noisy channels by recording."""
    recordings = [recording(n, channels, (20, 10)[n % 2], noisy.get(n, ())) for n in range(8)]
    return ek.as_cohort(recordings, {"subject": "ann", "condition": ["rest", "task"] * 4})


def left_out(result):
    return "".join(notice for notice in accounted(result.attrs) if notice.kind == "channels_left_out")


@pytest.mark.parametrize("preparation", [{}, {"bad_channels": "drop"}])
@pytest.mark.parametrize("spoilt", [range(8), [3, 6]])
def test_a_check_does_without_a_noisy_channel(preparation, spoilt):
    cohort = study(dict.fromkeys(spoilt, ("AF7",)), MUSE[:3]).prepared(**preparation)
    result, by_hand = ek.check(cohort), ek.check(cohort, channels=["TP9", "AF8"])
    assert (result.checked_balanced_accuracy, result.published_samples) == (1, 32) and "AF7" in result.attrs["notes"]
    assert result.null.equals(by_hand.null) and not result.attrs["dropped"] and not left_out(by_hand)


def test_the_choice_sees_no_label_and_serves_both_cohorts():
    clean, spoilt = study({}), study({1: ["AF8"], 2: ["TP9"]})
    assert not left_out(ek.check(clean))
    said = {left_out(ek.check(each)) for each in (spoilt, *(spoilt.shuffled("condition", seed=n) for n in range(3)))}
    assert len(said) == 1 and "Left out TP9, AF8," in said.pop()
    result = ek.check(clean, test_on=spoilt)
    assert "TP9, AF8" in left_out(result) and result.ladder.sel(split="other cohort") == 1


def test_a_users_function_gets_the_channels_that_it_was_promised():
    cohort, seen = study(dict.fromkeys(range(8), ("AF7",))), set()

    def spread(piece):
        seen.add(tuple(piece.channel.values))
        return piece.values.std(axis=1)

    assert ek.check(cohort, features=spread).checked_balanced_accuracy == 1 and seen == {("TP9", "AF8", "TP10")}
    with pytest.raises(ek.EEGKitError, match=r"The worst: AF7\. Choose the others with channels=\.$"):
        ek.check(cohort, features=spread, channels=MUSE)


def test_a_contrast_loses_only_that_channel():
    result = ek.contrast(study(dict.fromkeys(range(8), ("AF7",))))
    assert result.ratio.sel(band="alpha").values == pytest.approx([0.25, np.nan, 0.25, 0.25], rel=0.1, nan_ok=True)


@pytest.mark.parametrize("seed", range(12))
def test_noisy_channels_are_found_among_few(seed):
    rng = np.random.default_rng(seed)
    channels = list(TEN_TWENTY[: rng.integers(2, 8)])
    noisy = rng.choice(channels, rng.integers(len(channels)), replace=False)
    x = recording(seed, channels, noisy=noisy, seconds=5)
    # Strong alpha at one site is no fault.
    x[rng.integers(len(x))] += 150 * np.sin(2 * np.pi * 10 * x.time.values)
    cohort = ek.as_cohort([x], {"subject": "ann"}).prepared(bad_channels="drop")
    assert cohort.channels == [name for name in channels if name not in noisy]


def faulty(fault, channels, seconds):
    """A recording whose first channel loses most of its seconds. Blinks reach the others too."""
    x = recording(0, channels, noisy=channels[:1] if fault == "noise" else (), seconds=seconds)
    if fault == "blinks":
        blinks = np.tile(np.pad(300 * np.hanning(RATE // 3), (20, RATE * 2 - 20 - RATE // 3)), seconds // 2)
        x += np.outer(np.append([1, 0.2], np.full(len(x), 0.05))[: len(x)], blinks)
    if fault == "hum":
        x[0] += 200 * np.sin(2 * np.pi * 50 * x.time.values)
    return x


def offered(notice):
    """For each remedy, the arguments that it names."""
    found = []
    for remedy in notice.remedies:
        found.append(arguments := {})
        remedy.filled(lambda argument, arguments=arguments: arguments.update({argument.name: argument.value}) or "")
    return found


@pytest.mark.parametrize(
    ("fault", "channels", "seconds", "expected"),
    [
        ("blinks", TEN_TWENTY[:1], 30, []),
        ("blinks", TEN_TWENTY[:2], 30, ["channels"]),
        ("blinks", TEN_TWENTY[:8], 10, ["bad", "bad_channels", "channels"]),
        ("blinks", TEN_TWENTY[:8], 30, ["blinks", "bad", "bad_channels"]),
        ("noise", MUSE[:1], 10, []),
        ("noise", MUSE, 10, ["channels"]),
        ("noise", [f"Ch{n}" for n in range(8)], 10, ["channels"]),
        ("noise", TEN_TWENTY[:5], 10, ["bad", "bad_channels", "channels"]),
        ("hum", MUSE[:1], 10, ["notch"]),
    ],
)
def test_every_remedy_on_offer_works(tmp_path, fault, channels, seconds, expected):
    cohort = ek.read_cohort(write_edf(tmp_path / "a.edf", faulty(fault, list(channels), seconds)))
    # An analysis may load just one channel. The remedies still know what the file has.
    cleaned = ek.clean(cohort.load(0, channels[0]))
    remedies = offered(why_rejected(cleaned))
    assert cleaned.share_kept < 0.6 and [name for arguments in remedies for name in arguments] == expected
    for arguments in filter(None, remedies):
        if "channels" in arguments:
            followed = cohort.load(0, channels[1:])
        else:
            named = arguments | ({"bad": channels[0]} if "bad" in arguments else {})
            followed = cohort.prepared(**named).load(0, channels[0])
        assert ek.clean(followed).share_kept > 0.9


def test_a_trial_is_judged_by_its_whole_file_and_nothing_is_offered_twice(tmp_path):
    x = faulty("blinks", list(TEN_TWENTY[:8]), 30)
    cohort = ek.read_cohort(write_edf(tmp_path / "a.edf", x))
    trial = cohort.with_table(cohort.table.assign(onset=2.0, duration=6.0))
    assert {"blinks": "ica"} in offered(why_rejected(ek.clean(trial.load(0))))
    assert offered(why_rejected(ek.clean(trial.prepared(blinks="reject").load(0)))) == [{}]


def test_the_warning_of_a_study_with_one_channel_offers_no_preparation():
    cohort = ek.as_cohort([faulty("blinks", ["Fp1"], 30)] * 2, {"subject": "ann", "condition": ["rest", "task"]})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with pytest.raises(ek.EEGKitError) as refusal:
            ek.check(cohort)
    (rejected,) = (notice_of(each.message) for each in caught)
    assert offered(rejected) == [{}] and offered(notice_of(refusal.value)) == [{"piece_s": None}]
    assert ek.check(cohort, piece_s=1).published_samples == 30


def test_refusals_of_preparation_offer_what_can_work():
    few, many = (ek.as_cohort([recording(0, names)], {"subject": "ann"}) for names in (MUSE, list(TEN_TWENTY)))
    with pytest.raises(ek.EEGKitError, match="Choose others with channels="):
        few.prepared(bad="AF7").load(0, "AF7")
    with pytest.raises(ek.EEGKitError, match='bad_channels="interpolate"'):
        many.prepared(bad="C3").load(0, "C3")
    assert many.prepared(bad="C3").prepared(bad_channels="interpolate").load(0, "C3").notnull().all()
    with pytest.raises(ek.EEGKitError, match=r"holds nothing at 100 Hz.*notch=True"):
        few.prepared(notch=100).load(0)


def test_one_persons_real_blocks_survive_the_blinks(eyes):
    cohort = eyes.where(subject="S026")
    blocks = cohort.with_table(pd.concat([cohort.table.assign(onset=15.0 * n, duration=15.0) for n in range(4)]))
    result = ek.check(blocks, permutations=19)
    assert "Fp1" in left_out(result) and not result.attrs["dropped"] and result.checked_balanced_accuracy > 0.9


def test_a_channel_goes_before_some_of_a_few_short_blocks_do():
    x = recording(0, seconds=60)
    x[1, : 20 * RATE] *= 40
    cohort = ek.as_cohort([x], {"subject": "ann"})
    blocks = [cohort.table.assign(onset=5.0 * n, duration=5.0, condition="ab"[n % 2]) for n in range(12)]
    result = ek.check(cohort.with_table(pd.concat(blocks)), permutations=19)
    assert "Left out AF7," in left_out(result) and result.published_samples == 12


def test_a_class_that_cleaning_takes_whole_is_refused_with_the_cause():
    with pytest.raises(ek.EEGKitError, match=r"only one class \(rest\)\. recording 2 has no piece"):
        ek.check(study(dict.fromkeys(range(1, 8, 2), ("AF7",))), channels="AF7")
