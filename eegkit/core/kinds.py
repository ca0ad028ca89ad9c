"""The four kinds of verdict. A result has its own in ``attrs["checked_kind"]``, and its verdict opens with it."""

from enum import StrEnum


class Kind(StrEnum):
    FOUND = "found"
    NOT_SHOWN = "not shown"  # with the size of effect that could have been missed
    CANNOT_TELL = "cannot tell"  # with what to record instead, in numbers
    EXPLAINED = "explained by something else"

    def opens(self, sentence: str) -> str:
        """``sentence`` goes on after a colon, so it begins in lower case unless it begins with a name."""
        return f"{self.value.capitalize()}: {sentence}"

    def attrs(self, sentence: str) -> dict[str, str]:
        return {"checked_kind": self.value, "checked_verdict": self.opens(sentence)}
