"""How many people or blocks does a study need?"""

import math
from dataclasses import dataclass
from html import escape
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._util.files import PathLike
from ...core.bands import BANDS
from ...core.notices import Remedy
from ...errors import EEGKitError, require_choice, require_count, require_number
from .pilots import Pilot, pilot_of
from .power import LAYOUTS, MOST, Layout

# The SD of natural-log power in eegmat's median channel, from delta to gamma; and between what it was measured.
SPREADS = {
    "paired": ((0.41, 0.40, 0.48, 0.28, 0.39), "between 35 people's responses to mental arithmetic"),
    "groups": ((0.44, 0.48, 0.76, 0.54, 0.39), "between 35 people at rest"),
    "blocks": ((0.22, 0.19, 0.23, 0.13, 0.16), "between a resting person's blocks of 30 s"),
}
_USUAL_COMPARISONS = 19 * len(BANDS)
_MOST_POINTS = 60
_HOW = {
    "paired": "each in both conditions",
    "groups": "{half:,} in each group",
    "blocks": "{half:,} of each state, in turn",
    "score": "each with a score",
}


@dataclass(frozen=True, repr=False, eq=False)
class Plan:
    """What `plan` advises. It shows itself in a notebook, and `eegkit.plots.power_curve` draws it.

    Parameters
    ----------
    planned, search
        The people or blocks needed in all, for one planned test and for the search; None if over 10,000.
    chance
        (test, count): the chance of finding the effect, from 0 to 1.
    sentence, basis
        The advice in words, and what it rests on.
    design, unit, power, effect_size
        What was planned for; ``unit`` is "people" or "blocks". The size is Cohen's d or d_z, or r / √(1 - r²).
    """

    planned: int | None
    search: int | None
    chance: xr.DataArray
    sentence: str
    basis: str
    design: str
    unit: str
    power: float
    effect_size: float

    def __repr__(self) -> str:
        return f"{self.sentence} {self.basis}"

    def _repr_html_(self) -> str:
        return f"<p><b>{escape(self.sentence)}</b></p><p>{escape(self.basis)}</p>"


class _Effect(NamedTuple):
    size: float
    name: str
    basis: str


def _fold(log_ratio: float) -> str:
    ratio = math.exp(abs(log_ratio))
    return f"change by a factor of {ratio:.{5 if ratio < 1.01 else 3}g}"


def _correlation(size: float) -> str:
    return f"correlation of {size / math.hypot(1, size):.2f}"


def _unit(design: str) -> str:
    return "blocks" if design == "blocks" else "people"


def _spread(design: str, band: str, given: float | None, pilot: Pilot | None) -> tuple[float, str]:
    if given is not None:
        return given, f"The spread of log power is the one you gave, {given:.2g}."
    if pilot and pilot.design == design and math.isfinite(pilot.spread):
        return pilot.cautious_spread, (
            f"The pilot's spread of log power is about {pilot.spread:.2g}. From {pilot.count} {_unit(design)} that is "
            f"uncertain, so the plan allows for {pilot.cautious_spread:.2g}."
        )
    spreads, between = SPREADS[design]
    spread = dict(zip(BANDS, spreads, strict=True))[band]
    return (
        spread,
        f"This assumes a spread of {spread:.2f} in log {band} power, as {between} (eegmat). Yours may differ.",
    )


def _from_pilot(pilot: Pilot, design: str, band: str, spread: float | None) -> _Effect:
    if math.isnan(pilot.effect_size):
        remedy = Remedy("Give the correlation that you expect with {r}.")
        if pilot.design != "score":
            remedy = Remedy("Plan for a change that you expect, as with {ratio}.", ratio=2)
        raise EEGKitError(f"The pilot has too few {_unit(pilot.design)} to show how much its effect varies.", remedy)
    share, of_spread = pilot.trusted_share, ""
    size = share * pilot.effect_size
    if design == "score":
        seen, name = _correlation(pilot.effect_size), _correlation(size)
    else:
        seen, name = _fold(pilot.log_ratio), _fold(share * pilot.log_ratio)
        if design != pilot.design or spread is not None:
            spread, of_spread = _spread(design, band, spread, None)
            size = share * abs(pilot.log_ratio) / spread
    picked = ", and the best of several comparisons is overstated" if pilot.rivals > 1 else ""
    basis = (
        f"The pilot showed a {seen}. The plan counts on less, because {pilot.count} {_unit(pilot.design)} leave its "
        f"size and its spread uncertain{picked}."
    )
    if pilot.is_explained:
        basis += " Something else explains the pilot's effect, and a larger study will not mend that."
    elif not pilot.is_found:
        basis += " The pilot did not establish this effect. If it was luck, no number will find it."
    return _Effect(size, name, f"{basis} {of_spread}".strip())


def _effect(
    pilot: Pilot | None, design: str, ratio: float | None, r: float | None, band: str, spread: float | None
) -> _Effect:
    if r is not None:
        size = abs(r) / math.sqrt(1 - r**2)
        return _Effect(size, _correlation(size), "This takes score and log power to scatter normally about a line.")
    if ratio is not None:
        spread, basis = _spread(design, band, spread, pilot)
        return _Effect(abs(math.log(ratio)) / spread, _fold(math.log(ratio)), basis)
    if pilot is None:
        raise EEGKitError(
            "There is no effect to plan for.",
            Remedy("Give a {pilot}, a change in power as in {ratio}, or a correlation as in {r}.", ratio=2, r=0.4),
        )
    return _from_pilot(pilot, design, band, spread)


def _design(design: str | None, pilot: Pilot | None, ratio: float | None, r: float | None) -> str:
    is_score = r is not None or (ratio is None and pilot is not None and pilot.design == "score")
    if design is None:
        design = "score" if is_score else pilot.design if pilot else "paired"
    require_choice("design", design, LAYOUTS)
    if is_score != (design == "score") or (ratio is not None and r is not None):
        raise EEGKitError(
            "A score is planned from a correlation, and the other designs from a change in power.",
            Remedy("Give either {r} or {ratio}, with a {design} that suits it."),
        )
    return design


def _require_inside(name: str, value: float | None, low: float, high: float, no_effect: float = math.nan) -> None:
    if value is None:
        return
    require_number(name, value)
    if not low < value < high:
        below = f" and below {high:g}" if high < math.inf else ""
        raise EEGKitError(f"{name} must be above {low:g}{below}; got {value:g}.")
    if value == no_effect:
        raise EEGKitError(f"A {name} of {value:g} is no effect. Give the smallest that would matter to you.")


def _sentence(design: str, effect: str, power: float, planned: int | None, search: int | None, searched: int) -> str:
    aim, unit = f"To find a {effect} with a chance of {100 * power:g}%", _unit(design)
    if planned is None:
        return f"{aim}, you would need over {MOST:,} {unit}."
    how, many = _HOW[design].format(half=planned // 2), f"{search:,}" if search else f"over {MOST:,}"
    return (
        f"{aim}, record {planned:,} {unit} ({how}) if you name one channel and band beforehand, or {many} if you "
        f"search {searched:,} comparison{'s' * (searched > 1)}."
    )


def _curves(layout: Layout, size: float, comparisons: int, needed: list[int]) -> xr.DataArray:
    last = max(12, 1.3 * max(needed, default=MOST))
    steps = np.linspace(layout.fewest / layout.step, last / layout.step, _MOST_POINTS).round().astype(int)
    counts = sorted({*(layout.step * steps).tolist(), *needed})
    chances = [[layout.chance(size, count, searched) for count in counts] for searched in (None, comparisons)]
    return xr.DataArray(chances, {"test": ["planned", "search"], "count": counts}, ("test", "count"), name="chance")


def plan(
    pilot: xr.Dataset | PathLike | None = None,
    *,
    ratio: float | None = None,
    r: float | None = None,
    design: str | None = None,
    band: str = "alpha",
    spread: float | None = None,
    comparisons: int | None = None,
    power: float = 0.8,
) -> Plan:
    """How many people or blocks it takes to find an effect with `contrast` or `correlate`.

    Parameters
    ----------
    pilot
        A result of `contrast` or `correlate`, or its file. Its headline's effect is cut down to allow for luck.
    ratio
        The ratio of power that you expect, or the smallest that matters. A pilot then gives only the spread.
    r
        The correlation that you expect of a score with log power.
    design
        ``"paired"`` (the same people in both conditions), ``"groups"``, ``"blocks"`` (of one person) or ``"score"``.
        By default the pilot's, or else paired.
    band
        The standard band whose spread in eegmat is assumed, if neither a pilot of this design nor ``spread`` gives one.
    spread
        The SD of natural-log power: of people's differences if paired, and otherwise within a group or state.
    comparisons
        Channels times bands in the search. By default the pilot's, or else 95.
    power
        The chance of finding the effect that you want, from 0.5 to 0.99.

    Returns
    -------
    Plan
        The numbers needed in ``planned`` and ``search``, the ``chance`` for other numbers, and a ``sentence``.

    Examples
    --------
    >>> advice = plan(ratio=2, design="groups")
    >>> advice.planned, advice.search
    (40, 90)
    """
    _require_inside("ratio", ratio, 0, math.inf, no_effect=1)
    _require_inside("r", r, -1, 1, no_effect=0)
    _require_inside("spread", spread, 0, math.inf)
    require_number("power", power, 0.5, 0.99)
    require_choice("band", band, BANDS)
    seen = None if pilot is None else pilot_of(pilot)
    if comparisons is None:
        comparisons = seen.comparisons if seen else _USUAL_COMPARISONS
    require_count("comparisons", comparisons)
    design = _design(design, seen, ratio, r)
    effect, layout = _effect(seen, design, ratio, r, band, spread), LAYOUTS[design]
    planned, search = (layout.needed(effect.size, power, searched) for searched in (None, comparisons))
    return Plan(
        planned,
        search,
        _curves(layout, effect.size, comparisons, [count for count in (planned, search) if count]),
        _sentence(design, effect.name, power, planned, search, comparisons),
        effect.basis,
        design,
        _unit(design),
        float(power),
        effect.size,
    )
