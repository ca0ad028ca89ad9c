"""Studies whose truth is known, under names as people give them: with slips, strays, dates and deeper folders."""

from dataclasses import dataclass

import numpy as np

CONDITIONS = [
    ("open", "closed", "music"),
    ("EyesOpen", "EyesClosed", "Maths"),
    ("eyes open", "eyes closed", "counting"),
    ("Augen_auf", "Augen_zu", "Rechnen"),
    ("reposo", "cálculo", "lectura"),
    ("покой", "счёт", "чтение"),
    ("睁眼", "闭眼", "心算"),
    ("lepo", "laskenta", "lukeminen"),
    ("tea", "coffee", "water"),
    ("EO", "EC", "MA"),
    ("विश्राम", "गणना", "पढ़ना"),
]
NAMES = ["amara", "bruno", "chen", "dagny", "emeka", "farid", "greta", "hiro", "ines", "jonas", "kavya", "luca"]
PEOPLE = [
    *("S{:02}", "Subject{}", "sub-{:03}", "P{}", "participant_{}", "Proband {}", "sujeto{}", "VP{:02}"),
    *("{:02}", "{}", "K{:02}", "name", "Name"),
]
LAYOUTS = [
    *("{p}_{c}{t}", "{c}_{p}{t}", "{p}/{c}{t}", "{c}/{p}{t}", "{p}/{c}/eeg{t}", "{c}/{p}/muse{t}"),
    *("{p}/{p}-{c}{t}", "{c}/{p} {c}{t}", "study 2/EEG_{p}_{c}{t}"),
]
TAKES = ["_{}", "-take{}", " ({})", "_run-{:02}", "_2024-03-0{0}_1{0}-30-00", "_0{}.11.2023", "/{}"]
STRAYS = ["test", "Untitled", "trial_out", "calibration 2", "notizen", "old/first try", "results/summary", "asdf1"]
DERIVED = ["_filtered", " - Copy", "_clean", "_ica"]
FOLDERS = ["test", "more", "new/data", "Nachzügler", "2024-05-06", "batch2"]


@dataclass
class Study:
    truth: dict[str, tuple[int, int]]  # each file's person and condition
    misspelt: set[str]
    others: set[str]  # strays and derived files

    @property
    def files(self):
        return sorted({*self.truth, *self.others})


def pick(rng, options):
    return options[rng.integers(len(options))]


def misspelt(rng, stem):
    """One letter of the file's own name left out, doubled, swapped with the next, or mistyped."""
    start = stem.rfind("/") + 1
    letters = [at for at in range(start, len(stem) - 1) if stem[at : at + 2].isalpha()]
    if not letters:
        return stem
    at = pick(rng, letters)
    before, letter, after = stem[:at], stem[at], stem[at + 1 :]
    return before + pick(rng, [after, letter * 2 + after, after[0] + letter + after[1:], "x" + after])


def renamed(seed):
    rng = np.random.default_rng(seed)
    people, conditions, takes = pick(rng, [1, 1, 2, 3, 4, 6, 12]), pick(rng, [2, 2, 2, 3]), pick(rng, [1, 1, 2, 4])
    words, code, layout, take = (pick(rng, each) for each in (CONDITIONS, PEOPLE, LAYOUTS, TAKES))
    is_nameless = people == 1 and rng.random() < 0.7
    stems = {}
    for person, condition, number in np.ndindex(people, conditions, takes):
        name = {"name": NAMES[person], "Name": NAMES[person].title()}.get(code, code.format(person + 1))
        stem = layout.format(p="" if is_nameless else name, c=words[condition], t=take.format(number + 1) * (takes > 1))
        stems["/".join(filter(None, (part.strip("_- ") for part in stem.split("/"))))] = person, condition
    usual, slipped = list(stems), set()
    for stem in rng.permutation(usual)[: rng.integers(3) if len(usual) >= 12 else rng.integers(2) * (len(usual) > 3)]:
        if (wrong := misspelt(rng, str(stem))) not in stems:
            stems[wrong] = stems.pop(stem)
            slipped.add(wrong)
    tidy = [stem for stem in stems if stem not in slipped]
    if rng.random() < 0.4:
        folder = pick(rng, FOLDERS)
        for stem in rng.permutation(tidy)[: max(1, len(tidy) // 4)]:
            stems[f"{folder}/{stem}"] = stems.pop(stem)
        tidy = [stem for stem in stems if stem not in slipped]
    others = set(rng.permutation(STRAYS)[: rng.integers(3) if len(usual) > 3 else rng.integers(2)].tolist())
    if rng.random() < 0.3:
        ending = pick(rng, DERIVED)
        others |= {stem + ending for stem in tidy[: pick(rng, [1, len(tidy)])]}
    return Study(
        {f"{stem}.csv": cell for stem, cell in stems.items()},
        {f"{stem}.csv" for stem in slipped},
        {f"{stem}.csv" for stem in others},
    )


def outcome(study, guess):
    """``right``; ``asks`` who is who, or which conditions are meant; ``lists`` a file that belongs to the study as left
    out; ``invents`` people; or is ``wrong`` without a word."""
    table = guess.table
    if table["subject"].nunique() > len({person for person, _ in study.truth.values()}):
        return "invents"
    own = table[table["file"].isin(study.truth)]

    def agrees(column, position):
        pairs = {(value, study.truth[file][position]) for file, value in zip(own["file"], own[column], strict=True)}
        return len(pairs) == len({value for value, _ in pairs}) == len({truth for _, truth in pairs})

    if len(own) == len(table) and agrees("subject", 0) and agrees("condition", 1):
        return "right" if set(study.truth) - set(own["file"]) <= study.misspelt else "lists"
    # Given a condition too many, a contrast asks which two to compare.
    has_more = table["condition"].nunique() > len({condition for _, condition in study.truth.values()})
    return "asks" if guess.perhaps_people or has_more else "wrong"
