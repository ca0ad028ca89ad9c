"""Where electrodes are: as a file stores them, as a known cap has them, or by their 10-20 names.

Positions are in metres, with x to the right, y to the front and z up.
"""

import re
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
import xarray as xr

from .channels import is_site, site_key

AXES = ("position_x", "position_y", "position_z")
UNKNOWN_CAP = "unknown"
_BIOSEMI = {32: "biosemi32", 64: "biosemi64", 128: "biosemi128", 160: "biosemi160", 256: "biosemi256"}
_EGI = {32: "GSN-HydroCel-32", 64: "GSN-HydroCel-65_1.0", 128: "GSN-HydroCel-129", 256: "GSN-HydroCel-257"}
_HEAD_CENTRE = np.array([0.0, 0.0, 0.04])
_NOWHERE = np.full(3, np.nan)


@cache
def _montage(name: str) -> dict[str, np.ndarray]:
    import mne

    if name not in mne.channels.get_builtin_montages():
        name = "standard_1005"  # MNE before 1.11 has one 10-05 montage, under this name.
    montage = mne.channels.make_standard_montage(name)
    info = mne.create_info(montage.ch_names, 100.0, "eeg").set_montage(montage, verbose="error")
    return {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}


@cache
def _sites(montage: str) -> dict[str, np.ndarray]:
    return {site_key(name): place for name, place in _montage(montage).items()}


def cap_of(names: Sequence[str]) -> str:
    """The cap whose numbering the names follow: a montage's name, `UNKNOWN_CAP` for other banks, or ``""``."""
    numbered = [(match[1], int(match[2])) for name in names if (match := re.fullmatch(r"([A-H])(\d{1,3})", name))]
    # A1, A2, C1 to C6 and F1 to F10 are 10-10 names too. A3 and B1 are not.
    beyond_sites = [(bank, n) for bank, n in numbered if not is_site(f"{bank}{n}") and (bank, n) > ("A", 2)]
    if len(beyond_sites) < 4 or 2 * len(numbered) < len(names):
        return ""
    banks = {bank for bank, _ in numbered}
    if banks == {"E"}:
        highest = max(n for _, n in numbered)
        size = min((size for size in _EGI if highest <= size + 1), default=0)
        return _EGI[size] if size and len(numbered) > 0.8 * size else ""
    size = 32 * (ord(max(banks)) - ord("A") + 1)
    is_whole = size in _BIOSEMI and len(numbered) > 0.8 * size and max(n for _, n in numbered) <= 32
    return _BIOSEMI[size] if is_whole else UNKNOWN_CAP


def _cap_positions(cap: str) -> dict[str, np.ndarray]:
    if cap == UNKNOWN_CAP:
        return {}
    places = _montage(cap)
    if cap.startswith("biosemi"):
        # MNE lists each of these caps in the order of its banks.
        return {f"{chr(ord('A') + i // 32)}{i % 32 + 1}": place for i, place in enumerate(places.values())}
    return places | dict.fromkeys((f"E{len(places)}", "VREF", "Vertex Reference"), places["Cz"])


def with_positions(
    x: xr.DataArray, file_channels: Sequence[str], stored: Mapping[str, Sequence[float]] | None = None
) -> xr.DataArray:
    """Put the ``stored`` positions, or else those of the cap that ``file_channels`` name, along ``channel``.

    A cap's name goes in ``attrs["cap"]``: its C3 is then an electrode's number, not a site.
    """
    known = {name: np.asarray(place, dtype=float) for name, place in (stored or {}).items()}
    known = {name: place for name, place in known.items() if np.isfinite(place).all() and place.any()}
    cap = cap_of(file_channels)
    if 2 * len(known) < len(file_channels):
        known = _cap_positions(cap) if cap else {}
    if not (cap or known):
        return x
    places = np.array([known.get(str(name), _NOWHERE) for name in x["channel"].values])
    placed = x.assign_coords({axis: ("channel", places[:, i]) for i, axis in enumerate(AXES)})
    return placed.assign_attrs(cap=cap) if cap else placed


def _names(x: xr.DataArray) -> list[str]:
    return [str(name) for name in np.atleast_1d(x["channel"].values)]


def _own_positions(x: xr.DataArray) -> np.ndarray | None:
    if AXES[0] in x.coords:
        return np.column_stack([np.atleast_1d(x[axis].values) for axis in AXES])
    if cap := cap_of(_names(x)):
        known = _cap_positions(cap)
        return np.array([known.get(name, _NOWHERE) for name in _names(x)])
    return None


def _by_name(names: Sequence[str], montage: str) -> np.ndarray:
    """O1-A2 lies at O1. A chain such as Fp1-F7, F7-T3 has no single site, so it stays unplaced."""
    leads = [name.partition("-") for name in names]
    scalp_references = {site_key(against) for _, _, against in leads if is_site(against)}
    is_chain = len(scalp_references - {"tp9", "tp10"}) > 1
    sites = _sites(montage)
    return np.array(
        [_NOWHERE if is_chain and is_site(against) else sites.get(site_key(at), _NOWHERE) for at, _, against in leads]
    )


def positions_of(x: xr.DataArray) -> np.ndarray:
    """A row for each channel, NaN where its place is unknown."""
    own = _own_positions(x)
    return _by_name(_names(x), "colin27_1005") if own is None else own


def head_centre(positions: np.ndarray) -> np.ndarray:
    """The centre of the sphere through the electrodes, or the usual one where they are too few or too flat."""
    known = positions[np.isfinite(positions).all(axis=1)]
    if len(known) < 8:
        return _HEAD_CENTRE
    extent = np.linalg.svd(known - known.mean(axis=0), compute_uv=False)
    if extent[2] < 0.25 * extent[0]:
        return _HEAD_CENTRE
    return np.linalg.lstsq(np.column_stack([2 * known, np.ones(len(known))]), (known**2).sum(axis=1))[0][:3]


def _directions(positions: np.ndarray) -> np.ndarray:
    outwards = positions - head_centre(positions)
    return outwards / np.linalg.norm(outwards, axis=1, keepdims=True)


def _from_above(outwards: np.ndarray) -> np.ndarray:
    """Each electrode at its angle from the vertex, in radians."""
    across = np.hypot(outwards[:, 0], outwards[:, 1])
    return outwards[:, :2] * (np.arctan2(across, outwards[:, 2]) / np.maximum(across, 1e-9))[:, None]


def map_places(x: xr.DataArray) -> np.ndarray:
    """The electrodes seen from above, nose up, with the ring through Fpz, T7 and Oz near radius 0.8."""
    own = _own_positions(x)
    if own is not None:
        return _from_above(_directions(own)) * 0.8 / (np.pi / 2)
    places = _from_above(_by_name([*_names(x), "T7"], "spherical_1005"))
    return places[:-1] * 0.8 / np.linalg.norm(places[-1])


def nearest_electrodes(x: xr.DataArray, sites: Sequence[str]) -> list[str] | None:
    """A different channel of ``x`` for each 10-20 site, or None if their places are unknown."""
    # BioSemi's caps share one ideal sphere, on which the sites lie a little otherwise than on a real head.
    is_biosemi = (x.attrs.get("cap") or cap_of(_names(x))).startswith("biosemi")
    towards: dict[str, np.ndarray] = {}
    for standard in map(_sites, ["colin27_1005", "biosemi64"] if is_biosemi else ["colin27_1005"]):
        towards.update(zip(standard, _directions(np.array(list(standard.values()))), strict=True))
    own, names = _directions(positions_of(x)), _names(x)
    free = np.isfinite(own).all(axis=1)
    if free.sum() < len(sites) or not all(site_key(site) in towards for site in sites):
        return None
    chosen = []
    for site in sites:
        nearest = int(np.argmax(np.where(free, own @ towards[site_key(site)], -np.inf)))
        free[nearest] = False
        chosen.append(names[nearest])
    return chosen
