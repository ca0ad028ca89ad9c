"""The command that says how many people or blocks a study needs: ``plan``."""

import argparse
import json
import sys

from .._util.files import write_text
from ..errors import EEGKitError
from ..experiments import planning
from ..io.outputs import require_writable

_ARGUMENTS = ("pilot", "ratio", "r", "design", "band", "spread", "comparisons", "power")
_FIGURES = ("planned", "search", "unit", "design", "power", "effect_size", "sentence", "basis")
_STYLE = "body { max-width: 760px; margin: 24px auto; padding: 0 16px; font-family: system-ui, sans-serif; }"


def _page(advice: planning.Plan) -> str:
    import holoviews as hv
    from bokeh.embed import components

    from ..plots import power_curve
    from ..render import markup
    from ..render.seals import sealed

    code, plot = components(hv.render(power_curve(advice)), wrap_script=False)
    parts = ["<h1>Plan</h1>", markup.paragraph(advice.sentence), plot, markup.paragraph(advice.basis, "note")]
    return sealed(markup.document("Plan", _STYLE, parts, code))


def plan(options: argparse.Namespace) -> None:
    if options.pilot and options.pilot.is_dir():
        options.pilot /= "result.nc"
    if options.out:
        if options.out.suffix.lower() not in (".html", ".htm"):
            raise EEGKitError(f"The plot is a page, and {options.out} is not. Give --out a name that ends in .html.")
        require_writable(options.out, [options.pilot] if options.pilot else [])
    advice = planning.plan(**{name: value for name in _ARGUMENTS if (value := getattr(options, name)) is not None})
    if options.json:
        print(json.dumps({name: getattr(advice, name) for name in _FIGURES}, indent=2))
    else:
        print(f"{advice.sentence}\n\n{advice.basis}")
    if options.out:
        write_text(options.out, _page(advice))
        print(f"Wrote {options.out}", file=sys.stderr)
