"""The download folder, and filling it."""

import contextlib
import os
import stat
from collections.abc import Mapping
from pathlib import Path

from .._util import environment
from .._util.files import move, place_to_keep, scratch_in
from .._util.parallel import report
from ..core.remedies import DOWNLOAD
from ..errors import EEGKitError, listing, warn


class NotDownloadedError(EEGKitError):
    """A data set's files are not on this machine."""


def data_folder() -> Path:
    """The absolute path where data sets are kept: ``EEGKIT_DATA``, or else the user's cache. It need not exist yet."""
    import pooch

    return Path(os.environ.get(environment.DATA) or pooch.os_cache("eegkit")).expanduser().absolute()


def _download(url: str, scratch: str, store: object) -> None:
    import pooch

    # Pooch's scratch file is for its owner alone. Made anew, it gets the permissions of any other new file.
    Path(scratch).unlink()
    pooch.HTTPDownloader(timeout=20, chunk_size=2**16)(url, scratch, store)


def _fetch(file: Path, url: str, checksum: str) -> None:
    """A file of this name with other content may be damaged, or someone's own recording, so it is kept."""
    import pooch
    from pooch.hashes import hash_matches

    if file.is_file() and hash_matches(file, checksum):
        return
    pooch.get_logger().setLevel("WARNING")
    scratch = scratch_in(file.parent)
    store = pooch.Pooch(file.parent, url, {scratch.name: checksum}, {scratch.name: url}, retry_if_failed=3)
    try:
        store.fetch(scratch.name, downloader=_download)
        kept = place_to_keep(file, file.name + ".kept_{}") if file.is_file() else None
        if kept:
            move(file, kept)
        move(scratch, file)
    finally:
        scratch.unlink(missing_ok=True)
    if kept:
        fact = f"The {file.name} in {file.parent} was not the published one, and is now {kept.name}."
        warn("download_in_the_way", fact, "Delete it if it was only damaged.", about=file.name)


def _share_like_its_folder(file: Path) -> None:
    """Earlier versions left downloads readable by their owner alone, which breaks a folder shared by a class."""
    if stat.S_IMODE(file.stat().st_mode) == 0o600:
        with contextlib.suppress(OSError):  # It may be someone else's, or on a read-only disk.
            file.chmod(0o600 | (file.parent.stat().st_mode & 0o044))


def ensure(name: str, checksums: Mapping[str, str], url: str, *, download: bool, fetched_as: str = "") -> Path:
    """The folder that holds a data set's files, whose paths below ``url`` are the keys of ``checksums``.

    A download is verified before it gets its name, so a file that is there is whole. ``fetched_as`` is its name for
    ``eegkit fetch``, if that is another.
    """
    folder = data_folder() / name
    wanted = {Path(remote).name: remote for remote in checksums}
    missing = [file for file in wanted if not (folder / file).is_file()]
    by_hand = f"download {listing(missing or wanted, 4)} from {url} and put the files directly in {folder}."
    if missing and not download:
        raise NotDownloadedError(
            f"{name} is not downloaded. Run `eegkit fetch {fetched_as or name}`.", DOWNLOAD, f"Or {by_hand}"
        )
    if download:
        for done, (file, remote) in enumerate(wanted.items()):
            report(f"Downloading {name}", done, len(wanted))
            try:
                _fetch(folder / file, url + remote, checksums[remote])
            except (OSError, ValueError) as error:
                cause = "its checksum is wrong" if type(error) is ValueError else type(error).__name__
                raise NotDownloadedError(
                    f"Could not fetch {file} ({cause}). Check the connection and that the folder can be written, "
                    f"and try again: finished files are kept. Or {by_hand}"
                ) from error
            if file not in missing:
                _share_like_its_folder(folder / file)
        report(f"Downloading {name}", len(wanted), len(wanted))
    return folder
