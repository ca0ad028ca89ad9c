"""The package's remedies name Python arguments. On the command line they must name options."""

import re
from collections.abc import Collection

_FLAGS = {"sfreq": "--sfreq", "unit": "--unit", "names": "--names", "segment": "--segment", "trial_s": "--trial"}
_ARGUMENT = re.compile(r"""(?<![\w=,-])(?<!--set )(?<!--prepare )(\w+)=("\w+"|'\w+'|\w+(?:\.\d+)?)?""")
_PREPARED = re.compile(r"""cohort\.prepared\((\w+)="?(\w+)"?\)(?: or ek\.notch)?""")


def in_options(message: str, command: str, settings: Collection[str]) -> str:
    """``settings`` are the names that this command's --set takes.

    >>> in_options('Give sfreq= or unit="mV", or threshold="auto".', "run", ["threshold"])
    'Give --sfreq or --unit mV, or --set threshold=auto.'
    """
    flags = _FLAGS | ({"channels": "--channels", "bands": "--bands"} if command in ("features", "info") else {})

    def option(match: re.Match[str]) -> str:
        name, value = match[1], (match[2] or "").strip("\"'")
        if name == "marks":
            return "--marks"
        if name in flags:
            return f"{flags[name]} {value}".strip()
        if name in settings:
            return f"--set {name}={value.lower() if value in ('True', 'False', 'None') else value or 'VALUE'}"
        return match[0]

    message = _PREPARED.sub(lambda match: f"--prepare {match[1]}={match[2].lower()}", message)
    return _ARGUMENT.sub(option, message.replace(", or pass download=True", ""))
