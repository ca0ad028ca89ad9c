"""What the columns of a study's tables may be called."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache

import pandas as pd

from ...cohort import column_key
from ...core.channels import is_site, tidy_name
from ...core.notices import Notice
from ...errors import EEGKitError, listing


class Kind(Enum):
    """What a title says that its column holds."""

    PERSON = auto()
    ID = auto()  # of a person, if no other column is
    FILE = auto()
    SESSION = auto()
    RUN = auto()
    STIMULUS = auto()
    TRIAL = auto()
    TIME = auto()
    ROW = auto()
    AXIS = auto()  # what a row of a long table measures, or where
    LABEL = auto()
    SCORE = auto()
    FACT = auto()  # about the person or the occasion
    SETTING = auto()  # of the device or the analysis
    NUMBERING = auto()  # of something unknown
    MEASURE = auto()
    UNKNOWN = auto()


def _plain(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def _vocabulary(words: dict[Kind, str]) -> dict[str, Kind]:
    return {_plain(word): kind for kind, text in words.items() for word in text.split()}


_PEOPLE = (
    "subject subj sub sbj participant ppt pp person patient volunteer respondent proband versuchsperson vp vpn pbn who "
    "teilnehmer proefpersoon deelnemer sujet sujeto sujeito soggetto participante partecipante paciente paziente "
    "persona pessoa personne uczestnik osoba denek katılımcı subjek peserta responden испытуемый участник пациент "
    "被试 受试者 被験者 参加者 피험자 참가자"
)
# These words are the whole title, but for qualifiers: “Subject No.” is the person, and “rise time” is no clock.
_WHOLE_TITLES = _vocabulary({
    Kind.PERSON: f"{_PEOPLE} student user individual child infant driver pilot player animal mouse rat estudiante",
    Kind.ID: "id s p pid sid uid name code case initials nombre nom nome naam nama имя 姓名",
    Kind.FILE: "file fname path filepath recording record rec datei fichier archivo arquivo bestand aufnahme файл",
    Kind.SESSION: "session sess ses visit day night sitzung sesion sessao sessione seance sessie",
    Kind.RUN: "run block take round repetition rep repeat bloque bloc",
    Kind.STIMULUS: "video clip stimulus stimuli stim movie film song track music image picture item",
    Kind.TRIAL: "trial question durchgang versuch essai ensayo prova",
    Kind.TIME: "onset time timestamp datetime start begin t second sec minute ms elapsed epoch window win "
    "segment seg piece chunk frame zeit temps tiempo tempo tijd время",
    Kind.ROW: "unnamed index idx row no nr num number sample counter serial obs observation",
    Kind.AXIS: "channel chan ch electrode sensor lead roi region band frequency freq feature measure metric variable "
    "parameter kanal canal elektrode banda bande",
    Kind.SETTING: "duration sfreq fs srate end stop test split fold set",
    Kind.LABEL: "y",
})  # fmt: skip
_NUMBERINGS = ("id", "no", "nr", "num", "number", "nummer", "numero", "code", "idx", "编号", "番号")
_QUALIFIERS = (*_NUMBERINGS, "index", "name", "eeg", "data", "of", "de", "del", "du", "do", "in", "n", "s", "ms", "hz")
# One of these words is enough, and the first kind to have one wins.
_ANY_WORD = _vocabulary({
    Kind.SETTING: "battery quality cq hsi poor impedance headband",
    Kind.LABEL: "label class target group condition cond state status diagnosis disorder category emotion stage marker "
    "outcome gruppe bedingung klasse groupe classe grupo clase condicion gruppo etiqueta",
    Kind.MEASURE: "delta theta alpha beta gamma sigma mu smr power pow psd band ratio mean median std sd var variance "
    "min max skew skewness kurtosis rms entropy energy amplitude amp peak freq hz fft coh coherence plv asymmetry "
    "hjorth mobility complexity centroid slope exponent attention meditation raw count ch channel feature feat",
    Kind.SCORE: "score rating valence arousal dominance liking familiarity grade rt reaction response accuracy "
    "correct mmse moca bdi phq stai kss tlx",
    Kind.FACT: "age sex gender iq education handedness weight height bmi ethnicity site hospital date year "
    "lab laboratory clinic device amplifier experimenter room "
    "alter geschlecht edad sexo sexe idade leeftijd geslacht",
})  # fmt: skip

# Every table reads these as its column file or subject.
_FILE_SYNONYMS = ("filename", "file_name")
_SUBJECT_SYNONYMS = ("subject_id", "participant", "participant_id")
FILE_TITLES = (
    "file", "files", "eeg_file", "eeg_filename", "eeg_file_name", "eegfile", "data_file", "datafile", "recording_file",
    "path", "file_path", "filepath", "fname", "datei", "dateiname", "fichier", "archivo", "arquivo", "bestand",
)  # fmt: skip
USUAL_SUBJECT_TITLES = ("subject", *_SUBJECT_SYNONYMS, "id")  # the surest first
_COMMON_SUBJECT_TITLES = (
    *USUAL_SUBJECT_TITLES, "sub", "subj", "subjects", "subj_id", "sub_id", "subjectid", "subject_no", "subject_number",
    "subject_code", "participantid", "participant_no", "participant_number", "participant_code", "pid", "person",
    "patient", "patient_id", "student", "student_id",
)  # fmt: skip
# By these, a row of titles is found. Among the titles of a known row, `kind_of_title` knows more.
SUBJECT_TITLES = (
    *_COMMON_SUBJECT_TITLES,
    *(word + ending for word in _PEOPLE.split() for ending in ("", "id", "_id", ".id", "_no", "_no.", "_nr")),
)


def title_key(title: str) -> str:
    """The title in lower case with underscores, or the one that it is a synonym of."""
    key = column_key(title)
    return "file" if key in _FILE_SYNONYMS else "subject" if key in _SUBJECT_SYNONYMS else key


def title_words(title: str) -> list[str]:
    """A title's words in lower case without accents, whatever joins them.

    >>> title_words("SubjectID"), title_words("AB.A.delta.a.FP1"), title_words("Sesión nº")
    (['subject', 'id'], ['ab', 'a', 'delta', 'a', 'fp1'], ['sesion', 'no'])
    """
    return re.findall(r"[^\W_]+", _plain(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", title)))


def _whole_kind(word: str) -> Kind | None:
    """A word's kind, also in the plural or with a qualifier glued on, as in subjectid."""
    glued = [word.removesuffix(ending) for ending in ("s", "name", "index", *_NUMBERINGS)] + [word.removeprefix("id")]
    stems = [word, *(stem for stem in glued if len(stem) > 1)]
    return next((_WHOLE_TITLES[stem] for stem in stems if stem in _WHOLE_TITLES), None)


@lru_cache(maxsize=8192)
def kind_of_title(title: str) -> Kind:
    """What a title says of its column. The values may say otherwise.

    >>> [kind_of_title(title).name for title in ("Subject No.", "VideoID", "start_time_s", "rise time", "lowAlpha")]
    ['PERSON', 'STIMULUS', 'TIME', 'UNKNOWN', 'MEASURE']
    """
    words = title_words(title)
    if not words or words[0] == "unnamed":
        return Kind.ROW
    kinds = {_whole_kind(word) for word in [word for word in words if word not in _QUALIFIERS] or words[-1:]}
    if Kind.TIME in kinds and all(_whole_kind(word) or word in ("stamp", "date", *_QUALIFIERS) for word in words):
        return Kind.TIME
    if len(kinds) == 1 and (kind := kinds.pop()):
        return kind
    stems = {word.rstrip("0123456789") for word in words} | {"label" for word in words if "label" in word}
    if named := next((kind for word, kind in _ANY_WORD.items() if word in stems), None):
        return named
    if any(is_site(tidy_name(word)) for word in words):
        return Kind.MEASURE
    if words[-1] in _NUMBERINGS:
        return Kind.PERSON if any(_whole_kind(word) is Kind.PERSON for word in words[-2:]) else Kind.NUMBERING
    return Kind.UNKNOWN


def with_subject(table: pd.DataFrame, name: str, notes: list[Notice]) -> pd.DataFrame:
    """The table with a column ``subject``. One with another title must be the only one that could be it."""
    if "subject" in table:
        return table
    candidates = (
        [title for title in table if title in _COMMON_SUBJECT_TITLES]
        or [title for title in table if kind_of_title(title) is Kind.PERSON]
        or [title for title in table if kind_of_title(title) is Kind.ID]
    )
    if len(candidates) != 1:
        raise EEGKitError(
            f"{name} has no subject column; its titles are {listing(table.columns)}. "
            "Rename to subject the one that says whose each recording is, or add one."
        )
    fact = f"{name}: the column {candidates[0]} is taken as the subject; rename it to subject to confirm."
    notes.append(Notice("subject_column", fact, about=name))
    return table.rename(columns={candidates[0]: "subject"})
