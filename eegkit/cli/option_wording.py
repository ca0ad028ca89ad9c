"""The package's remedies name Python arguments. On the command line they must name options."""

from collections.abc import Collection

from ..core import remedies
from ..core.notices import Argument, Remedy, in_python, notice_of
from ..core.settings.setting import as_text

_FLAGS = {
    "sfreq": "--sfreq",
    "unit": "--unit",
    "names": "--names",
    "segment": "--segment",
    "marks": "--marks",
    "trial_s": "--trial",
    "stretches": "--stretches",
    "roles": "--roles",
    "target": "--target",
    "planned": "--planned",
    "covariates": "--covariates",
    "person": "--person",
    "group_by": "--group-by",
    "features": "--features",
    "ignore": "--ignore",
}
_FLAGS_OF = {
    "info": {"channels": "--channels"},
    "features": {"channels": "--channels", "bands": "--bands"},
    "plan": {name: f"--{name}" for name in ("pilot", "ratio", "r", "design")},
    "record": {"conditions": "--blocks", "block_s": "--block-s", "repeats": "--repeats", "port": "--port"},
}
_SENTENCES = {
    remedies.REMOVE_HUM: Remedy("Remove it with {notch:prepared}.", notch=True),
    remedies.DOWNLOAD: Remedy(""),
}


def _quoted(text: str) -> str:
    return f'"{text}"' if " " in text else text  # Double quotes work in every shell.


def in_options(said: object, command: str, settings: Collection[str]) -> str:
    """A refusal, a warning or a notice, worded for a command whose --set takes these ``settings``.

    >>> from eegkit.errors import EEGKitError
    >>> remedy = Remedy("Give {sfreq} or {unit}, or {threshold}.", unit="mV", threshold="auto")
    >>> in_options(EEGKitError("unit=2.edf is odd.", remedy), "run", ["threshold"])
    'unit=2.edf is odd. Give --sfreq or --unit mV, or --set threshold=auto.'
    """
    flags = _FLAGS | _FLAGS_OF.get(command, {})

    def option(argument: Argument) -> str:
        name, value, of_preparation = argument
        text = "VALUE" if value is None else as_text(value)
        if of_preparation:
            return f"--prepare {name}={text}"
        if name in flags:
            return flags[name] if value is None or value is True else f"{flags[name]} {_quoted(text)}"
        return f"--set {name}={text}" if name in settings else in_python(argument)

    def sentence(remedy: Remedy) -> str:
        # A remedy whose value is a list cannot be looked up by its hash.
        return next((own for known, own in _SENTENCES.items() if known == remedy), remedy).filled(option)

    return notice_of(said).worded(sentence)
