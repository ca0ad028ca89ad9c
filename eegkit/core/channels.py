"""Channel names: tidying, matching, and telling EEG from everything else."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from ..errors import EEGKitError, listing
from .notices import Remedy

TEN_TWENTY = tuple("Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2".split())  # noqa: SIM905

_SITE = re.compile(
    r"(AFp|AFF|FFC|FFT|FCC|FTT|CCP|TTP|CPP|TPP|PPO|POO|OI|Fp|AF|FC|FT|CP|TP|PO|[FCTPOI])(z|10|[1-9])(h?)", re.I
)
_MODERN = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_UNIT_SUFFIX = re.compile(r"\s*[(\[]\s*([unmµμ]?V|(?:micro|milli)?volts?)\s*[)\]]$|[ _]([unmµμ]V)$", re.I)
_NOT_EEG = re.compile(
    r"[vh]?eog|e[ck]g|emg|\b(exg\d|[lr]oc|eda|gsr|ppg|hr|cq|pow|hsi|mot|sti|stim|ts|id|[xyzt]|n|no|nr)\b"
    r"|\b(acc|gyr|mag|aux|resp|temp|trig|pleth|s[ap]o2|pulse|chin|leg|snore|flow|thor|abd|photic|bio|ergo|misc)"
    r"|\b(time|zeit|date|sec|sample|index|frame|packet|package|epoch|seq|row|unnamed|other|analog|digital)"
    r"|\b(delta|theta|alpha|beta|gamma|class|target|subject|trial|condition|state|eye|blink|heart|breath)"
    r"|\b(attention|meditation|poor|contact|interpol|valid|not used|headband|elements|annot|rawcq|comment|note)"
    r"|\b(gsr|erg|eda|ppg|plet|ana|di[no]?|dc|trg|evt|cnt|bat|batt|dt|nseq|rssi|tag|cue|phase|task|block) ?\d*\b"
    r"|\b(skin|force|light|audio|sound|button|switch|pressure|airflow|oxy|stage|session|stimulus)"
    r"|count|marker|event|label|status|battery|quality|impedance|timestamp",
    re.I,
)
_TRIGGER = re.compile(
    r"(status|trig(ger)?s?|trg|sti|stim|markers?|events?|mrk)([ _-]?(\d+|channel|code|value(int)?))?", re.I
)
_AGAINST_EAR = re.compile(r"(\w{2,4}?) ?[-:/_ ]? ?([AM][12])", re.I)
# Where a headset lacks one of the papers' sites, its neighbours on the same side, nearest first.
_NEIGHBOURS = {
    "fp1": "af3 af7 f3 f7", "fp2": "af4 af8 f4 f8", "af3": "fp1 af7 f3 f7", "af4": "fp2 af8 f4 f8",
    "t7": "tp9 ft7 c3", "t8": "tp10 ft8 c4", "o1": "po7 po3 oz tp9", "o2": "po8 po4 oz tp10",
}  # fmt: skip


def split_unit(label: str) -> tuple[str, str | None]:
    """Take a unit off a column title: ``Fp1 (uV)`` gives ``Fp1`` and ``uV``."""
    match = _UNIT_SUFFIX.search(label.strip())
    return (label.strip()[: match.start()], match[1] or match[2]) if match else (label.strip(), None)


@lru_cache(maxsize=2048)
def tidy_name(label: str) -> str:
    """Write an electrode's label the standard way, and leave other labels as they are.

    >>> [tidy_name(label) for label in ("EEG Fp1-Ref", "FP1", "Fc5.", "EEG FPZ-CZ", "EEG 001")]
    ['Fp1', 'Fp1', 'FC5', 'Fpz-Cz', 'EEG 001']
    """
    name = " ".join(label.split()).strip(". ")
    name = re.sub(r"[-_ ](ref|le|avg|ar)$", "", name, flags=re.I)
    name = re.sub(r"^(eeg|raw)[ ._:-]+(?=[a-z])(?!ch)", "", name, flags=re.I)
    if (lead := _AGAINST_EAR.fullmatch(name)) and _SITE.fullmatch(lead[1]):
        name = f"{lead[1]}-{lead[2].upper()}"
    return "-".join(_standard_case(part) for part in name.split("-"))


def _standard_case(part: str) -> str:
    match = _SITE.fullmatch(part)
    if not match:
        return part
    return match[1].upper().replace("FP", "Fp") + (match[2] + match[3]).lower()


def unique_names(labels: Iterable[str]) -> list[str]:
    """Tidy the labels, and number the repeats: ``F1``, ``F1_2``."""
    names: list[str] = []
    taken = set()
    for position, label in enumerate(labels, start=1):
        name = base = tidy_name(label) or f"Ch{position}"
        repeat = 1
        while name.casefold() in taken:
            repeat += 1
            name = f"{base}_{repeat}"
        taken.add(name.casefold())
        names.append(name)
    return names


def is_site(name: str) -> bool:
    """Whether a tidy name is a place on the scalp, alone or against a reference."""
    return bool(_SITE.fullmatch(name.split("-")[0]))


@lru_cache(maxsize=2048)
def could_be_eeg(label: str) -> bool:
    """False for labels that name something else: a counter, a marker, the heart, an ear-to-ear lead."""
    name = tidy_name(label)
    if re.fullmatch(r"[AM][12]-[AM][12]", name, re.I):
        return False
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).replace("_", " ")
    return is_site(name) or not (_NOT_EEG.search(words) or _NOT_EEG.search(name))


def is_trigger(label: str) -> bool:
    """Whether a channel's label says that it carries event codes."""
    return bool(_TRIGGER.fullmatch(label.strip()))


def zeros_as_o(labels: Sequence[str]) -> list[str]:
    """Mend a zero typed for the letter O, where the other labels are places on the scalp.

    >>> zeros_as_o(["P7", "01", "02", "P8"]), zeros_as_o(["01", "02", "03"])
    (['P7', 'O1', 'O2', 'P8'], ['01', '02', '03'])
    """
    typos = [label for label in labels if "0" in label and re.fullmatch(r"0[12z]|P0[3478z]", tidy_name(label), re.I)]
    if not typos:
        return list(labels)
    names = {tidy_name(label) for label in labels}
    if not any(map(is_site, names)) or names & {"03", "P01"}:
        return list(labels)
    return [label.replace("0", "O") if label in typos else label for label in labels]


def eeg_among(labels: Sequence[str], eligible: Sequence[bool] | None = None) -> list[bool]:
    """Which channels are EEG. Where most name a place on the scalp, the unplaced rest are not."""
    return list(_eeg_among(tuple(labels), (True,) * len(labels) if eligible is None else tuple(eligible)))


@lru_cache(maxsize=64)
def _eeg_among(written: tuple[str, ...], eligible: tuple[bool, ...]) -> list[bool]:
    labels = zeros_as_o(written)
    names = [tidy_name(label) for label in labels]
    possible = [bool(fits) and could_be_eeg(label) for label, fits in zip(labels, eligible, strict=True)]
    # BioSemi numbers its electrodes in equal banks (A1, A2, ...), where C3 is no site.
    banks = [name[0] if re.fullmatch(r"[A-Z]\d+", name) else "" for name in names]
    sizes = [banks.count(bank) for bank in sorted(set(banks) - {""})]
    if len(sizes) > 2 and set(sizes[:-1]) in ({16}, {32}) and sizes[-1] == 8:
        # A last bank of eight is the external leads.
        return [fits and bank != max(banks) for fits, bank in zip(possible, banks, strict=True)]
    if {"A3", "A4"} <= set(names) or {"C11", "C12"} <= set(names):
        return possible
    placed = [fits and is_site(name) for name, fits in zip(names, possible, strict=True)]
    typed = [fits and label.strip().upper().startswith("EEG") for label, fits in zip(labels, possible, strict=True)]
    if 2 * sum(placed) >= sum(possible):
        # Among sites, "EEG 21" is one more electrode, while "EEG A1" and "EEG X1" are an ear and a spare input.
        typed = [fits and name.upper().startswith("EEG") for name, fits in zip(names, typed, strict=True)]
    elif not any(typed):
        return possible
    return [is_placed or is_typed for is_placed, is_typed in zip(placed, typed, strict=True)]


def site_key(name: str) -> str:
    """The same key for every spelling of a channel, T3 and T7 included."""
    key = tidy_name(name).casefold()
    return _MODERN.get(key, key)


def as_names(channels: str | Iterable[str]) -> list[str]:
    """One name or several, as a list."""
    return (
        [str(name) for name in channels]
        if isinstance(channels, Iterable) and not isinstance(channels, str)
        else [str(channels)]
    )


def find_channels(available: Sequence[str], wanted: str | Iterable[str], source: str) -> list[int]:
    """Positions of the wanted channels, whatever their spelling."""
    keys = [site_key(name) for name in available]
    # "Fp1" also finds "Fp1-A1", if that is the only lead from Fp1.
    leads = [site_key(name.split("-")[0]) for name in available]
    positions = []
    for name in as_names(wanted):
        key = site_key(name)
        if name in available:
            positions.append(available.index(name))
        elif key in keys:
            positions.append(keys.index(key))
        elif leads.count(key) == 1:
            positions.append(leads.index(key))
        else:
            raise EEGKitError(
                f"{source} has no channel {name}. It has {listing(available)};",
                Remedy("choose among them with {channels}."),
                about=source,
            )
    if not positions or len(set(positions)) < len(positions):
        raise EEGKitError(
            f"channels must name one channel or more of {source}, each once; got {listing(as_names(wanted))}."
        )
    return positions


def stand_ins(wanted: Sequence[str], available: Sequence[str]) -> list[str]:
    """Suggest a channel for each wanted one: itself, else a neighbour, else the next unused.

    >>> stand_ins(["Fp1", "Fp2"], ["TP9", "AF7", "AF8", "TP10"])
    ['AF7', 'AF8']
    """
    free = {site_key(name): name for name in available}
    chosen = [free.pop(site_key(name), None) for name in wanted]
    for position, name in enumerate(wanted):
        if chosen[position] is None and free:
            near = [key for key in _NEIGHBOURS.get(site_key(name), "").split() if key in free]
            chosen[position] = free.pop(near[0] if near else next(iter(free)))
    return [name for name in chosen if name is not None]
