"""Exports that hold only band powers, which a device worked out: a row for each moment, and no samples."""

from pathlib import Path

from ..._util.cache import MEASUREMENTS, RECORDINGS
from ...errors import EEGKitError, listing
from ..paths import parsing
from .sheet import ENDINGS, sheet_of_powers
from .timed_powers import Export, export_of


def find_export(path: Path, name: str = "") -> Export | None:
    """The file's band powers, or None if it is anything else. Whatever is wrong with it, its own reader will say."""
    if path.suffix.lower() not in ENDINGS:
        return None
    name = name or path.name
    try:
        status = path.stat()
        key = "band powers", str(path.absolute()), name, status.st_mtime_ns, status.st_size
        if MEASUREMENTS.get(key) is False:
            return None
        if export := RECORDINGS.get(key):
            return export
        with parsing(path, name):
            sheet = sheet_of_powers(path, name)
            export = export_of(sheet, name) if sheet else None
    except (EEGKitError, OSError, ValueError):
        return None
    if export:
        RECORDINGS.put(key, export, export.powers.nbytes)
    else:
        MEASUREMENTS.put(key, False, 500)
    return export


def holds_band_powers(path: Path) -> bool:
    """Whether a file is one recording's band powers. With a person or a label that varies, it is a feature table."""
    export = find_export(path)
    return export is not None and not export.labels


def describe(path: Path) -> str:
    """What a file that `holds_band_powers` has in it, in two lines."""
    if (export := find_export(path)) is None:
        raise EEGKitError(f"{path.name} is no export of band powers.", about=path.name)
    powers, time = export.powers, export.powers["time"].values
    rows = f"{len(time) * time[1]:.0f} s, a row every {time[1]:.2g} s" if export.has_clock else f"{len(time)} rows"
    maker = f" ({export.maker})" if export.maker else ""
    return (
        f"Band powers{maker}, and no samples: {listing(powers['band'].values)} at "
        f"{listing(powers['channel'].values, 14)}; {rows}.\n"
        f"They are taken as {export.scales[0]}, in the device's own unit. Contrast, check and features can use them."
    )
