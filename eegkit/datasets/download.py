"""The download folder, and filling it."""

import contextlib
import os
import stat
from collections.abc import Mapping
from pathlib import Path

from .._util import environment
from .._util.parallel import report
from ..core.remedies import DOWNLOAD
from ..errors import EEGKitError, listing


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
        import pooch

        pooch.get_logger().setLevel("WARNING")
        registry = {file: checksums[remote] for file, remote in wanted.items()}
        urls = {file: url + remote for file, remote in wanted.items()}
        store = pooch.Pooch(folder, url, registry, urls, retry_if_failed=3)
        for done, file in enumerate(wanted):
            report(f"Downloading {name}", done, len(wanted))
            try:
                store.fetch(file, downloader=_download)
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
