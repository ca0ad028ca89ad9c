"""Formulas as MathML, which a browser sets by itself. MathJax would come only with the rest of Voila."""

import re

from latex2mathml.converter import convert
from voila.exporter import VoilaMarkdownRenderer

# Where a browser would set them otherwise than TeX: the name of a function, the bars of a norm, and a slash.
_AS_IN_TEX = {
    r"<mi>(?=[a-z]{2,}</mi>)": '<mi class="ek-function">',
    r"<mo>(?=&#x02016;)": '<mo stretchy="false">',
    r"<mo>(?=&#x0002F;)": '<mo lspace="0.05em" rspace="0.05em">',
}


class WithMathML(VoilaMarkdownRenderer):
    def inline_math(self, body: str) -> str:
        return _mathml(body, "inline") or super().inline_math(body)

    def block_math(self, body: str) -> str:
        return _mathml(body, "block") or super().block_math(body)


def _mathml(tex: str, display: str) -> str:
    r"""Nothing for what must be left to MathJax.

    >>> "<msup>" in _mathml("x^2", "inline"), _mathml(r"\mine{x}", "inline"), _mathml("x^", "inline")
    (True, '', '')
    """
    try:
        formula = convert(tex, display=display)
    except Exception:  # Its errors have no base class of their own.
        return ""
    for pattern, tag in _AS_IN_TEX.items():
        formula = re.sub(pattern, tag, formula)
    return "" if "\\" in formula else formula  # A command that it does not know is passed through.
