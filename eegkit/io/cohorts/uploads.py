"""Files from a browser, put in a folder of their own and read as a cohort."""

import io
import shutil
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...cohort import Cohort
from ...errors import EEGKitError
from ..limits import MAX_UNPACKED_BYTES, MAX_UPLOAD_BYTES, MAX_ZIP_ENTRIES
from ..paths import locate, visible_files
from ..reading import HEADER_OF, read_quietly
from ..stored import Request
from .opening import TABLE_NAMES, cohort_from_events, read_cohort, recordings_in


def store_upload(files: Mapping[str, bytes | memoryview], folder: Path) -> None:
    """Write the files, and unpack the zips, into ``folder`` and nowhere else."""
    if (size := sum(map(len, files.values()))) > MAX_UPLOAD_BYTES:
        raise EEGKitError(
            f"The upload is {size / 2**20:.0f} MB; the limit is {MAX_UPLOAD_BYTES >> 20} MB. "
            "Upload less, or start the dashboards with: eegkit serve --data FOLDER"
        )
    room = MAX_UNPACKED_BYTES
    for name, content in files.items():
        try:
            if name.lower().endswith(".zip"):
                room -= _unpack(name, content, folder, room)
            else:
                locate(folder, name, "The upload").write_bytes(content)
        except (OSError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
            cause = getattr(error, "strerror", None) or error
            raise EEGKitError(
                f"{name} cannot be unpacked or stored ({cause}). Zip it again, without a password."
            ) from None


def _unpack(name: str, content: bytes | memoryview, folder: Path, room: int) -> int:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        entries = [entry for entry in archive.infolist() if not entry.filename.endswith(("/", "\\"))]
        size = sum(entry.file_size for entry in entries)
        if size > room or len(entries) > MAX_ZIP_ENTRIES:
            raise EEGKitError(
                f"{name} unpacks to {size / 2**20:.0f} MB in {len(entries)} files; the limits are "
                f"{MAX_UNPACKED_BYTES >> 20} MB and {MAX_ZIP_ENTRIES} files. Zip fewer recordings."
            )
        targets = [locate(folder, entry.filename, name) for entry in entries]
        for entry, target in zip(entries, targets, strict=True):
            target.parent.mkdir(parents=True, exist_ok=True)
            # Copied as bytes, an entry that is a link becomes a plain file. zipfile stops at the declared size.
            with archive.open(entry) as source, target.open("wb") as copy:
                shutil.copyfileobj(source, copy)
    return size


def _content(folder: Path) -> tuple[Path, Path | None]:
    """What an upload amounts to, however deep it was zipped: a cohort's folder or a recording, and any events file."""
    files = visible_files(folder)
    markers = [
        path for path in files if path.name.lower() in (*TABLE_NAMES, "dataset_description.json", "participants.tsv")
    ]
    if markers:
        return min(markers, key=lambda path: len(path.parts)).parent, None
    recordings = recordings_in(folder)
    events = [path for path in files if "events" in path.stem.lower()]
    if not recordings and files:
        # Reading says best what is wrong: a missing header, an unknown format.
        read_quietly(min(files, key=lambda path: path.suffix.lower() not in HEADER_OF), Request())
    return (recordings[0], events[0] if len(events) == 1 else None) if len(recordings) == 1 else (folder, None)


def read_upload(folder: Path, *, offset: float = 0.0, **options: Any) -> Cohort:
    """The cohort in a stored upload. ``options`` are those of `read_cohort`."""
    place, events = _content(folder)
    return cohort_from_events(place, events, offset=offset, **options) if events else read_cohort(place, **options)


def describe_upload(folder: Path, *, offset: float = 0.0) -> str:
    """The call that `read_upload` makes, without its closing bracket, as it would be beside the user's own files."""
    place, events = (path and path.relative_to(folder).as_posix() for path in _content(folder))
    return f"cohort_from_events({place!r}, {events!r}, offset={offset}" if events else f"read_cohort({place!r}"
