"""Studies in which the label has nothing to do with the EEG, and some in which it has.

A draw picks rows of a pool and gives each a ``label``. It may also give a ``site``, a ``score``, and these, which a
check applies to the power that it measured:

``gain``    is added to log power everywhere, and ``gain_rise`` says by how much it grows during the row
``alpha``   is added to log alpha power everywhere but at F3, and ``alpha_rise`` likewise
``effect``  is the part of ``alpha`` that the label causes
``spread``  multiplies log power's distance from the pool's mean
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .pools import BLOCK_S, DRIFT, TRIAL_S, TRIALS

LEVELS = np.array(list("abcd"))
FOURFOLD = np.log(4)


@dataclass(frozen=True)
class Study:
    pool: str | None
    draw: Callable  # from the pool's table and a generator to the rows that take part
    least_found: float | None = None  # the share of all draws that must find its effect; None if it has none
    is_predictable: bool = False  # from a drift or a site, so that a classifier's truth is not guessing
    most_draws: int = 400


def with_effect(study, least_found=0.5):
    return replace(study, least_found=least_found, is_predictable=True, most_draws=200)


def fourfold(study, least_found=0.5):
    """The same study, with four times the alpha power in class b."""

    def draw(table, rng):
        rows = study.draw(table, rng)
        effect = FOURFOLD * (rows["label"] == "b")
        return rows.assign(effect=effect, alpha=rows.get("alpha", 0) + effect)

    return with_effect(replace(study, draw=draw), least_found)


def _picked(table, people, rng, parts, label=None):
    """Some people's rows: for each, the parts of rest that ``parts(number, how many it has)`` lists, in that order.

    With ``label(number)``, they get those labels, and class b its changed twins if the pool has them.
    """
    subjects, is_changed = table["subject"].to_numpy(str), table["changed"].to_numpy()
    is_plain_rest = ~is_changed & (table["task"] == "rest").to_numpy()
    everyone, positions, labels = np.unique(subjects), [], []
    for number, subject in enumerate(rng.permutation(everyone)[:people]):
        own = np.flatnonzero(is_plain_rest & (subjects == subject))
        positions.append(own[parts(number, len(own))])
        labels.append(np.broadcast_to(LEVELS[label(number)], len(positions[-1])))
    labels = np.concatenate(labels)
    # A changed twin comes right after its plain row.
    return table.iloc[np.concatenate(positions) + is_changed.any() * (labels == "b")].assign(label=labels)


def groups(*sizes, recordings=1, pool="recordings"):
    """Each person is put in a class at random."""

    def draw(table, rng):
        codes = np.repeat(np.arange(len(sizes)), sizes)
        rows = _picked(table, sum(sizes), rng, lambda _, count: rng.permutation(count)[:recordings], codes.__getitem__)
        return rows.sort_index()

    return Study(pool, draw)


def unequal_spread(*sizes):
    def draw(table, rng):
        rows = groups(*sizes).draw(table, rng)
        return rows.assign(spread=np.where(rows["label"] == "b", 2, 1))

    return Study("recordings", draw)


def sites():
    """Three quarters of b, and a quarter of a, are recorded at three times the amplitude. b has the higher scores."""

    def draw(table, rng):
        rows = groups(16, 16).draw(table, rng)
        is_b, is_north = (rows["label"] == "b").to_numpy(), np.zeros(len(rows), dtype=bool)
        for members, share in ((is_b, 0.75), (~is_b, 0.25)):
            is_north[members] = rng.permutation(members.sum()) < share * members.sum()
        score = np.abs(rng.standard_normal(len(rows))) * np.where(is_b, 1, -1)
        return rows.assign(site=np.where(is_north, "north", "south"), gain=np.log(9) * is_north, score=score)

    return Study("recordings", draw, is_predictable=True)


def scores(people, skewed=False, r=0.0):
    """Each person gets a random score, which the check mixes with log alpha at O1 until they correlate by ``r``."""

    def draw(table, rng):
        rows = groups(people).draw(table, rng)
        score = rng.standard_normal(len(rows))
        return rows.assign(score=np.exp(score) if skewed else score, r=r)

    return Study("recordings", draw)


def paired(people, codes, pool="recordings"):
    """Parts of each person's rest, as files of their own, get the classes ``codes`` at random."""

    def draw(table, rng):
        rows = _picked(table, people, rng, lambda _, count: rng.permutation(count)[: len(codes)], lambda _: codes)
        return rows.sort_index()

    return Study(pool, draw)


def coin_toss(people, files=1):
    """Rest and arithmetic really differ, but a coin decides for each person which of them is called a."""

    def draw(table, rng):
        chosen = rng.permutation(table["subject"].unique())[:people]
        rows = table[table["subject"].isin(chosen) & (table["part"] < files)]
        coins = rng.integers(2, size=len(chosen)).repeat(2 * files)
        return rows.assign(label=LEVELS[coins ^ (rows["task"] == "rest").to_numpy()])

    return Study("recordings" if files == 1 else "tasks", draw)


def steadily(time):
    return 1 - DRIFT + 2 * DRIFT * time


def settling(time):
    return steadily(np.expm1(-3 * time) / np.expm1(-3))


def alternating(people, blocks, drifts="gain", curve=steadily, either_way=False, pool="blocks"):
    """ABAB in one file, while the amplitude of everything or of alpha rises along a ``curve``."""

    def draw(table, rng):
        order, first = np.arange(blocks), rng.integers(2)

        def parts(_, count):
            # Rest begins anywhere and wraps round, so that its own course favours neither class.
            return (order + rng.integers(count)) % count

        rows = _picked(table, people, rng, parts, lambda number: (order + either_way * (number + first)) % 2)
        place = np.tile(order, len(rows) // blocks)
        start, middle, end = (2 * np.log(curve((place + share) / blocks)) for share in (0, 0.5, 1))
        drift = {drifts: middle, f"{drifts}_rise": end - start}
        return rows.assign(file=rows["subject"], onset=BLOCK_S * place, duration=BLOCK_S, **drift)

    return Study(pool, draw, is_predictable=True)


def blocks(rng):
    return np.arange(TRIALS) >= rng.integers(14, 27)


def blocks_either_way(rng):
    return blocks(rng) ^ (rng.random() < 0.5)


def short_blocks(rng):
    return rng.permutation([False, True] * 5).repeat(TRIALS // 10)


def loosely(rng):
    return rng.random(TRIALS) < np.linspace(0.1, 0.9, TRIALS)


def at_random(rng):
    return rng.permutation(TRIALS) < TRIALS // 2


def drifting(people, order, pool="trials", **more):
    """Rest cut into trials whose gain drifts upwards, labelled in some ``order``."""

    def draw(table, rng):
        rows = table[table["subject"].isin(rng.permutation(table["subject"].unique())[:people])]
        is_second = {subject: order(rng) for subject in rows["subject"].unique()}
        second = np.array([is_second[row.subject][row.onset // TRIAL_S] for row in rows.itertuples()])
        # A person's plain and changed trials make up one session.
        rows = rows.assign(label=np.where(second, "b", "a"), file=rows["subject"])
        return rows[rows["changed"] == (second & rows["changed"].any())].sort_values(["subject", "onset"])

    return Study(pool, draw, **more)


def of_recordings(*sizes):
    """One person's short recordings, each put in a class at random."""
    return paired(1, np.repeat(np.arange(len(sizes)), sizes), "short recordings")


def _drifts(people):
    return {
        # No check can tell here, so a few draws show all there is.
        "drift, two blocks": drifting(people, blocks, most_draws=20),
        "drift, short blocks": drifting(people, short_blocks),
        "drift, labels follow time loosely": drifting(people, loosely, is_predictable=True),
        "drift, random labels": drifting(people, at_random),
    }


def _abab(drifts):
    name = f"ABAB, {drifts} drifts"
    plain = {f"{name}, {n} people, {k} blocks": alternating(n, k, drifts) for n in (8, 12) for k in (4, 6, 8)}
    return plain | {
        f"{name}, half start with B": alternating(12, 6, drifts, either_way=True),
        f"{name} in a curve, 4 blocks": alternating(12, 4, drifts, settling),
        f"{name} in a curve, 8 blocks": alternating(12, 8, drifts, settling),
        f"{name}, 8 people, 4 blocks, planted": fourfold(alternating(8, 4, drifts), 0.8),
        f"{name}, 12 people, 6 blocks, planted": fourfold(alternating(12, 6, drifts), 0.8),
    }


BETWEEN = {
    "random labels": groups(18, 18),
    "12 people": groups(6, 6),
    "unequal classes": groups(30, 6),
    "several recordings": groups(6, 6, recordings=3),
}
WITHIN = {
    "coin toss, 12 people": coin_toss(12),
    "coin toss, three files a task": coin_toss(12, files=3),
    "one recording in three": paired(12, [0, 0, 1]),
    **_drifts(8),
    "drift, two blocks either way": drifting(8, blocks_either_way),
    "planted": with_effect(paired(24, [0, 1], "planted recordings")),
}
ONE_PERSON = {
    "one person, 4 × 4 recordings": of_recordings(4, 4, 4, 4),
    "one person, 12 and 4 recordings": of_recordings(12, 4),
    "one person, 2 × 4 recordings": of_recordings(4, 4),
    **{f"one person, {name}": study for name, study in _drifts(1).items()},
    "one person, planted": with_effect(drifting(1, at_random, "planted trials")),
}
ABAB_GAIN, ABAB_ALPHA = _abab("gain"), _abab("alpha")
ONE_ALTERNATING = {f"one person, ABAB, {count} blocks": alternating(1, count, either_way=True) for count in (4, 6, 8)}
ONE_ALTERNATING["one person, ABAB, 8 blocks, planted"] = fourfold(alternating(1, 8, either_way=True))
SPREAD = {f"unequal spread, {a} and {b}": unequal_spread(a, b) for a, b in ((24, 8), (30, 6))}
SPREAD["unequal spread, 24 and 8, planted"] = fourfold(unequal_spread(24, 8), 0)
SITES = {"site": sites(), "site, planted": fourfold(sites())}
SEVERAL_LEVELS = {
    "three levels, paired": paired(12, [0, 1, 2]),
    "four levels, paired": paired(12, [0, 1, 2, 3], "blocks"),
    "three groups": groups(12, 12, 12),
    "four groups": groups(9, 9, 9, 9),
    "four levels, paired, planted": fourfold(paired(12, [0, 1, 2, 3], "blocks")),
    "three groups, planted": fourfold(groups(12, 12, 12)),
}
SMALL = {
    "coin toss, 3 people": coin_toss(3),
    "coin toss, 4 people": coin_toss(4),
    "groups of 3": groups(3, 3),
    "groups of 8 and 3": groups(8, 3),
}
SCORES = {
    "random score": scores(36),
    "random score, 12 people": scores(12),
    "skewed score": scores(36, skewed=True),
    "skewed score, 12 people": scores(12, skewed=True),
    "score, planted r = 0.5": with_effect(scores(36, r=0.5)),
}
TILTED = {
    "gain and tilt, paired": paired(12, [0, 1], "tilted recordings"),
    "gain and tilt, groups": groups(18, 18, pool="tilted recordings"),
    "gain and tilt, paired, planted": fourfold(paired(12, [0, 1], "tilted recordings")),
}
TENFOLD = {
    "tenfold alpha, 4 people": paired(4, [0, 1], "tenfold blocks"),
    "tenfold alpha, one person, 6 blocks": alternating(1, 6, either_way=True, pool="tenfold blocks"),
}
TENFOLD = {name: replace(with_effect(study, 0.95), most_draws=400) for name, study in TENFOLD.items()}
STUDIES = {
    **BETWEEN,
    "coin toss, 36 people": coin_toss(36),
    "three clusters, planted": replace(with_effect(coin_toss(36)), most_draws=100),
    **WITHIN,
    **ONE_PERSON,
    **ABAB_GAIN,
    **ABAB_ALPHA,
    **ONE_ALTERNATING,
    **SPREAD,
    **SITES,
    **SEVERAL_LEVELS,
    **SMALL,
    **SCORES,
    **TILTED,
    **TENFOLD,
}
