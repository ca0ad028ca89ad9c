"""Files from a browser, put in a folder of their own and read as a cohort."""

import errno
import io
import shutil
import unicodedata
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..._util import pycode
from ...cohort import Cohort
from ...errors import EEGKitError, listing
from ..limits import MAX_UNPACKED_BYTES, MAX_UPLOAD_BYTES, MAX_ZIP_ENTRIES
from ..paths import locate, visible_files
from ..reading import HEADER_OF, companions, read_quietly
from ..stored import Request
from . import bids_folders as bids, folders
from .opening import open_cohort, open_with_events

_UTF8_FLAG = 0x800


def store_upload(files: Mapping[str, bytes | memoryview], folder: Path) -> None:
    """Write the files, and unpack the zips, into ``folder`` and nowhere else."""
    if (size := sum(map(len, files.values()))) > MAX_UPLOAD_BYTES:
        raise EEGKitError(
            f"The upload is {size / 2**20:.0f} MB; the limit is {MAX_UPLOAD_BYTES >> 20} MB. "
            "Upload less, or start the dashboards with: eegkit serve --data FOLDER"
        )
    zips = [name for name in files if name.lower().endswith(".zip")]
    room = MAX_UNPACKED_BYTES
    # Loose files go first, so that a zip that would write over one is found out.
    for name in sorted(files, key=lambda name: name in zips):
        try:
            if name in zips:
                room -= _unpack(name, files[name], folder, room, apart=len(zips) > 1)
            else:
                _new_file(folder, name, "The upload").write_bytes(files[name])
        except (OSError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise EEGKitError(f"{name} cannot be unpacked or stored ({cause}). {_remedy(error)}") from None


def _remedy(error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code == errno.ENOSPC:
        return "Make room on the disk, or tell whoever runs the server."
    # Windows says of a path of over 260 letters that it does not exist.
    if code in (errno.ENAMETOOLONG, errno.ENOENT):
        return "Give the files and their folders shorter names."
    return "Zip it again, without a password."


def _new_file(folder: Path, name: str, named_by: str) -> Path:
    path = locate(folder, name, named_by)
    if path.exists():
        raise EEGKitError(f"{named_by} holds a second file named {name}, which would replace the first. Rename one.")
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _entry_name(entry: zipfile.ZipInfo) -> str:
    """macOS writes names in UTF-8 without saying so."""
    if not entry.flag_bits & _UTF8_FLAG:
        with suppress(UnicodeError):
            return unicodedata.normalize("NFC", entry.filename.encode("cp437").decode())
    return entry.filename


def _unpack(name: str, content: bytes | memoryview, folder: Path, room: int, *, apart: bool) -> int:
    """With ``apart``, the entries go into a folder named after the zip, unless they are in such a one already."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        entries = {entry: _entry_name(entry).replace("\\", "/") for entry in archive.infolist()}
        entries = {entry: path for entry, path in entries.items() if not path.endswith("/")}
        size = sum(entry.file_size for entry in entries)
        if size > room or len(entries) > MAX_ZIP_ENTRIES:
            raise EEGKitError(
                f"{name} unpacks to {size / 2**20:.0f} MB in {len(entries)} files; the limits are "
                f"{MAX_UNPACKED_BYTES >> 20} MB and {MAX_ZIP_ENTRIES} files. Zip fewer recordings."
            )
        stem = name[: -len(".zip")]
        if apart and not all(path.startswith((f"{stem}/", "__MACOSX/")) for path in entries.values()):
            folder = locate(folder, stem, "The upload")
        for path in entries.values():
            locate(folder, path, name)  # Nothing is written unless every entry stays inside.
        for entry, path in entries.items():
            # Copied as bytes, an entry that is a link becomes a plain file. zipfile stops at the declared size.
            with archive.open(entry) as source, _new_file(folder, path, name).open("wb") as copy:
                shutil.copyfileobj(source, copy)
    return size


def _content(folder: Path) -> tuple[Path, Path | None]:
    """What an upload amounts to, however deep it was zipped: a cohort's folder or a recording, and any events file."""
    files = visible_files(folder)
    roots = [path.parent for path in files if path.name.lower() in folders.TABLE_NAMES]
    roots = roots or [place for place in (folder, *sorted(folder.rglob("*/"))) if bids.is_bids(place)]
    found = folders.Contents() if roots else folders.contents_of(folder)
    roots = list(dict.fromkeys(roots or [path.parent for path in found.tables]))
    if outermost := [root for root in roots if not any(other in root.parents for other in roots)]:
        if len(outermost) > 1:
            raise EEGKitError(
                f"The upload holds several studies, in {listing(folders.relative(outermost, folder))}. "
                "Upload one of them, or add one cohort.csv that lists all their recordings."
            )
        return outermost[0], None
    if not found.recordings and files:
        # Reading says best what is wrong: a missing header, an unknown format.
        read_quietly(min(files, key=lambda path: path.suffix.lower() not in HEADER_OF), Request())
    if len(found.recordings) == 1:
        # A companion's events are the recording's own marks, which the form offers.
        events = [path for path in found.events if path not in companions(found.recordings[0]) or path.suffix == ".tsv"]
        return found.recordings[0], events[0] if len(events) == 1 else None
    return folder, None


def open_upload(folder: Path, request: Request, offset: float = 0.0) -> Cohort:
    """The cohort in a stored upload, with what was assumed in its notes."""
    place, events = _content(folder)
    if events:
        return open_with_events(place, events, request, offset)
    return open_cohort(place, request, marks=False, template=False)


def describe_upload(folder: Path, *, offset: float = 0.0, **options: Any) -> str:
    """The call that gives the upload's cohort, as it would be beside the user's own files."""
    place, events = (path and path.relative_to(folder).as_posix() for path in _content(folder))
    if events:
        return pycode.call("ek.cohort_from_events", repr(place), repr(events), offset=offset, **options)
    return pycode.call("ek.read_cohort", repr(place), **options)
