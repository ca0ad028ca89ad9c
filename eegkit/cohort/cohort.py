"""The cohort."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._util.cache import MEASUREMENTS, owner_number
from ..core.channels import as_names
from ..core.labels import label_shuffler, ordered_classes
from ..core.notices import Notice, notice_of
from ..core.room import NoRoomError
from ..core.settings import typed
from ..core.settings.shared import PREPARATION
from ..errors import EEGKitError, listing, require_count, warn
from ..signal.preparation import Piped, Preparation, Step
from . import display, omissions
from .loading import Signals, lacking_samples
from .measuring import measure_rows
from .rows import LOCATING, Loader, column_key, coordinate_name, row_name, whole_file
from .stacking import stack
from .stored_powers import StoredPowers, common_scale, scales_by_file


@dataclass(frozen=True, eq=False)
class Cohort:
    """Recordings with their labels. Get one from `read_cohort`, `as_cohort` or `eegkit.datasets`.

    Signals load on demand. The parameters are its attributes too.

    Parameters
    ----------
    table
        A row for each recording or trial, with the columns ``file`` and ``subject``, optionally ``condition``,
        ``onset`` and ``duration`` in seconds, and any labels.
    loader
        What gives a row's whole recording.
    name
        What messages and results call it.
    simulated
        Whether its signals come from `datasets.simulate`.
    defaults
        By method, the arguments that suit this data.
    steps
        What `prepared` and `pipe` have added, in order.
    notes
        What was assumed in making the table.
    shuffled_columns
        The labels that `shuffled` has dealt out.
    """

    table: pd.DataFrame
    loader: Loader
    name: str
    simulated: bool = False
    defaults: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    steps: tuple[Step, ...] = ()
    notes: tuple[Notice, ...] = ()
    shuffled_columns: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        return display.as_line(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)

    @property
    def preparation(self) -> str:
        """The calls of `prepared` and `pipe` that made this cohort, as text; empty if there were none."""
        return ".".join(step.call for step in self.steps)

    @cached_property
    def _scales(self) -> dict[str, tuple[str, ...]]:
        return scales_by_file(self.loader, self.table.drop_duplicates("file").to_dict("records"))

    @property
    def holds_band_powers(self) -> bool:
        """Whether its files hold only a device's band powers. `contrast`, `check` and `feature_table` take those."""
        return bool(self._scales)

    @property
    def _signals(self) -> Signals:
        if self.holds_band_powers:
            return StoredPowers(self.loader, (), owner_number(self.loader), common_scale(self._scales))
        return Signals(self.loader, self.steps, owner_number(self.loader))

    def _require_samples(self) -> None:
        if self.holds_band_powers:
            raise lacking_samples(self.name)

    def _require_band_powers(self) -> None:
        if not self.holds_band_powers:
            raise EEGKitError(f"{self.name} holds samples, and no stored powers. Measure them with ek.band_power.")

    @property
    def labels(self) -> list[str]:
        """The columns that can be a method's target, with ``condition`` last."""
        names = [name for name in self.table if name not in LOCATING and self.table[name].notna().any()]
        return sorted(names, key=lambda name: name == "condition")

    @property
    def names(self) -> list[str]:
        """A name for each row: its file, and its onset if it has one, as in ``"rest.edf at 4 s"``."""
        return [row_name(row) for row in self.table.to_dict("records")]

    @property
    def channels(self) -> list[str]:
        """The names of the EEG channels of the `first` recording."""
        return self.layout["channel"].values.tolist()

    @property
    def layout(self) -> xr.DataArray:
        """The `first` recording's channels and their positions, without its samples."""
        signals = self._signals
        key = ("layout", signals.identify(self.table.iloc[0].to_dict()), signals.step_keys)
        if not signals.is_repeatable or (layout := MEASUREMENTS.get(key)) is None:
            position, x = self._first_readable()
            layout = x.isel(time=0, band=0, drop=True, missing_dims="ignore").copy()
            if signals.is_repeatable and position == 0:
                MEASUREMENTS.put(key, layout, 8000, signals.owner)
        return layout

    @property
    def first(self) -> xr.DataArray:
        """The first recording that can be read, as `load` gives it: (channel, time) in µV."""
        self._require_samples()
        return self._first_readable()[1]

    @property
    def first_band_powers(self) -> xr.DataArray:
        """The first stored powers that can be read, as `band_powers` gives them."""
        self._require_band_powers()
        return self._first_readable()[1]

    def _first_readable(self) -> tuple[int, xr.DataArray]:
        reasons = []
        for position in range(len(self)):
            try:
                return position, self._load(position, None, False)
            except NoRoomError:
                raise
            except EEGKitError as error:
                reasons.append(notice_of(error))
        raise EEGKitError(f"No recording of {self.name} can be read.", *reasons[:1])

    def column(self, name: str) -> str:
        """The table's spelling of a column's ``name``, given in any case, with spaces, hyphens or underscores."""
        for spell in (str, coordinate_name):
            for candidate in map(str, self.table):
                if column_key(spell(candidate)) == column_key(name):
                    return candidate
        raise EEGKitError(f"{self.name} has no column {name}. Its label columns are: {listing(self.labels)}.")

    def classes(self, column: str) -> list[str]:
        """A ``column``'s distinct values, without empty cells, in their natural order.

        Numbers ascend, low comes before high and rest before task, and the others are alphabetical.

        Examples
        --------
        >>> import eegkit as ek
        >>> ek.datasets.simulate("iq").classes("group")
        ['low', 'medium', 'high']
        """
        return ordered_classes(self.table[self.column(column)].dropna())

    def load(
        self, row: int | str = 0, channels: str | Iterable[str] | None = None, *, whole: bool = False
    ) -> xr.DataArray:
        """One row's recording, after the cohort's preparation.

        Parameters
        ----------
        row
            Its position from 0, or one of `names`.
        channels
            One or more names in any spelling; by default the good EEG channels. A bad one that is asked for is NaN.
        whole
            Whether to give the file that a trial is cut from.

        Returns
        -------
        xarray.DataArray
            (channel, time) in µV. A trial keeps the times that it has in its file.

        Examples
        --------
        >>> import eegkit as ek
        >>> dict(ek.datasets.example().load("sim01_task.edf", "Fp2").sizes)
        {'channel': 1, 'time': 5760}
        """
        self._require_samples()
        return self._load(row, channels, whole)

    def band_powers(
        self, row: int | str = 0, channels: str | Iterable[str] | None = None, *, whole: bool = False
    ) -> xr.DataArray:
        """One row's stored powers, in a cohort that `holds_band_powers`.

        Parameters
        ----------
        row, channels, whole
            As in `load`.

        Returns
        -------
        xarray.DataArray
            (channel, band, time), on a linear scale and in the device's own unit. It is NaN where the contact was bad.
            A trial lacks its first 2 s, whose powers belong partly to what came before.
        """
        self._require_band_powers()
        return self._load(row, channels, whole)

    def _load(self, row: int | str, channels: str | Iterable[str] | None, whole: bool) -> xr.DataArray:
        if isinstance(row, str):
            if row not in self.names:
                raise EEGKitError(f"{self.name} has no recording {row}. It has {listing(self.names, 8)}.")
            row = self.names.index(row)
        require_count("row", row, -len(self), len(self) - 1)
        cells, wanted = self.table.iloc[row].to_dict(), None if channels is None else as_names(channels)
        return self._signals.load(whole_file(cells) if whole else cells, wanted)

    def stretches(self, file: str, target: str = "condition") -> pd.DataFrame:
        """Where a file's rows lie in it.

        Parameters
        ----------
        file
            A value of the column ``file``.
        target
            The column to label them by. Rows without a value in it are left out.

        Returns
        -------
        pandas.DataFrame
            ``onset`` and ``duration`` in seconds, and ``label``. A whole recording lasts from 0 to infinity.
        """
        rows = self.table[self.table["file"] == file].reindex(columns=["onset", "duration", self.column(target)])
        rows.columns = ["onset", "duration", "label"]
        rows = rows.astype({"onset": float, "duration": float}).fillna({"onset": 0, "duration": np.inf}).dropna()
        return rows.assign(label=pd.Categorical(rows["label"].astype(str), self.classes(target)))

    def where(self, /, **labels: object) -> "Cohort":
        """The rows with the given value, or one of a list of values, in each named column.

        The ``labels`` are compared as text, whatever the case. If no row has them, it is refused.

        Examples
        --------
        >>> import eegkit as ek
        >>> ek.datasets.example().where(condition="task", subject=["sim01", "sim02"]).names
        ['sim01_task.edf', 'sim02_task.edf']
        """
        keep = np.ones(len(self), dtype=bool)
        for name, wanted in labels.items():
            values = self.table[self.column(name)]
            spellings = [str(each).casefold() for each in np.atleast_1d(np.asarray(wanted, dtype=object))]
            keep &= values.astype(str).str.casefold().isin(spellings).to_numpy()
            if not keep.any():
                raise EEGKitError(f"{self.name} has no row with {name} {wanted}. It has {listing(values.unique())}.")
        return self.with_table(self.table[keep])

    def with_table(self, table: pd.DataFrame | Mapping[str, Any]) -> "Cohort":
        """The same signals and preparation under another ``table``: fewer rows, or other labels.

        Give a DataFrame, or its columns by title. It needs ``subject``, and ``file`` with this cohort's values.

        Examples
        --------
        >>> import eegkit as ek
        >>> cohort = ek.datasets.example()
        >>> cohort.with_table(cohort.table.assign(site="north")).labels
        ['group', 'site', 'condition']
        """
        return replace(self, table=pd.DataFrame(table).reset_index(drop=True))

    def shuffled(self, column: str, *, seed: int = 0) -> "Cohort":
        """The same cohort with one label dealt out at random, so that it cannot be related to the EEG.

        If the ``column`` belongs to the subject it moves between subjects, and otherwise within each. Rows without it
        are left out, and the name says that it was shuffled. The same ``seed`` gives the same deal.
        """
        name = self.column(column)
        table = self.table[self.table[name].notna()]
        labels = label_shuffler(table[name], table["subject"])(np.random.default_rng(seed))
        table = table.copy()
        table[name] = labels
        return replace(
            self.with_table(table),
            name=f"{self.name}, {name} shuffled",
            shuffled_columns=(*self.shuffled_columns, name),
        )

    @typed(PREPARATION)
    def prepared(
        self,
        notch: bool | float = False,
        reference: str | Iterable[str] | None = None,
        blinks: str | None = None,
        *,
        bad_channels: str | None = None,
        bad: str | Iterable[str] | None = (),
        seed: int = 0,
    ) -> "Cohort":
        """The same cohort with each recording prepared, whole and on all its channels, before any trial is cut.

        Parameters
        ----------
        notch
            True finds and removes mains hum; a frequency in Hz removes that one and its harmonics.
        reference
            ``"average"``, or the channels whose mean becomes the reference. Ear and mastoid leads count.
        blinks
            ``"ica"`` subtracts their independent components, and ``"reject"`` sets them to NaN in all channels. With
            under 8 channels or 20 s, ICA gives way to rejection.
        bad_channels
            ``"drop"`` or ``"interpolate"`` the channels that are flat, railed or very noisy, with those that the file
            marks as bad. Without it, only the marked ones are dropped.
        bad
            More channels to treat as bad in every recording.
        seed
            Starts the ICA.

        Returns
        -------
        Cohort
            With the same table. The work is done when a recording is loaded.

        Examples
        --------
        >>> import eegkit as ek
        >>> cohort = ek.datasets.simulate(subjects=2, duration_s=5).prepared(notch=True, reference="average")
        >>> cohort.preparation
        "prepared(notch=True, reference='average')"
        >>> bool(abs(cohort.load(0).mean("channel")).max() < 1e-9)
        True
        """
        if reference is not None and not isinstance(reference, str):
            reference = tuple(as_names(reference))
        step = Preparation(notch, reference or None, blinks, bad_channels, tuple(as_names(bad or ())), seed)
        return self if step == Preparation(seed=seed) else self._followed_by(step)

    def _followed_by(self, step: Step) -> "Cohort":
        self._require_samples()
        return replace(self, steps=(*self.steps, step))

    def pipe(self, function: Callable[..., xr.DataArray], /, **parameters: Any) -> "Cohort":
        """The same cohort with ``function(recording, **parameters)`` in place of each whole recording.

        Parameters
        ----------
        function
            From a recording (channel, time) in µV to another. It gets all good channels, with any gaps as NaN; from a
            file of epochs, one epoch at a time.
        **parameters
            Passed to it.

        Returns
        -------
        Cohort
            With the same table. The function is called whenever a recording is loaded, unless it is `repeatable`.

        Examples
        --------
        >>> import eegkit as ek
        >>> cohort = ek.datasets.simulate(subjects=2, duration_s=5).pipe(ek.resample, sfreq=100)
        >>> ek.sampling_rate(cohort.load(0))
        100.0
        """
        return self._followed_by(Piped(function, parameters))

    def map(
        self, measure: Callable[..., xr.DataArray], channels: str | Iterable[str] | None = None, **parameters: Any
    ) -> xr.DataArray:
        """Stack ``measure(recording, **parameters)`` along a ``recording`` dim that carries the table.

        One recording is worked on at a time. One that is refused is left out, with a warning. The results of a
        `repeatable` measure, such as `welch`, are remembered; any other is called anew, and sees today's globals.

        Parameters
        ----------
        measure
            From a row's recording (channel, time) in µV, prepared but not cleaned, to a DataArray.
        channels
            The ones to load, in any spelling; by default the good EEG channels.
        **parameters
            Passed to ``measure``.

        Returns
        -------
        xarray.DataArray
            ``recording``, then the measure's own dims, in its unit. The table's columns are coordinates; one that is
            titled like a dim, such as ``band``, comes along as ``band_label``. ``attrs["dropped"]`` says why each
            missing row was left out, and ``attrs["notes"]`` what was assumed.

        Examples
        --------
        >>> import numpy as np
        >>> import eegkit as ek
        >>> wave = np.sin(2 * np.pi * 10 * np.arange(2560) / 256)
        >>> recordings = [ek.as_recording(amplitude * wave, 256, ["Oz"]) for amplitude in (20, 10)]
        >>> cohort = ek.as_cohort(recordings, {"subject": "s1", "condition": ["rest", "task"]})
        >>> power = cohort.map(lambda x: ek.band_power(ek.welch(x)))
        >>> power.dims, power.condition.values.tolist()
        (('recording', 'channel', 'band'), ['rest', 'task'])
        >>> power.sel(channel="Oz", band="alpha").values.round().tolist()
        [200.0, 50.0]
        """
        self._require_samples()
        return measured(self, measure, channels, parameters)


def measured(
    cohort: Cohort,
    measure: Callable[..., xr.DataArray],
    channels: str | Iterable[str] | None,
    parameters: Mapping[str, Any],
    *,
    again: bool = False,
) -> xr.DataArray:
    """`Cohort.map` of whatever the cohort holds: ``measure`` gets samples, or stored band powers.

    If the rows are measured ``again``, it warns only of those that it leaves out.
    """
    names, table, signals = None if channels is None else as_names(channels), cohort.table, cohort._signals
    outcomes = measure_rows(signals, table.to_dict("records"), measure, names, parameters)
    values = {position: outcome.value for position, outcome in enumerate(outcomes) if outcome.value is not None}
    notices = [notice for outcome in outcomes for notice in outcome.notices]
    if not values:
        raise EEGKitError(f"No recording of {cohort.name} could be used.", *notices[:1])
    conditions = omissions.conditions_of(table, cohort.labels)
    of_all = [signals.notice] if isinstance(signals, StoredPowers) else []
    assumed = omissions.each_kind_once([*of_all, *(notice for at in values for notice in outcomes[at].notices)])
    rejected = None if again else omissions.much_rejected(outcomes, conditions, table["subject"].to_numpy(str))
    reasons = [None if outcome.value is not None else outcome.notices[0] for outcome in outcomes]
    for notice in filter(None, (omissions.left_out(reasons, conditions), None if again else assumed, rejected)):
        warn(notice.kind, notice)
    said = omissions.account([*map(notice_of, cohort.notes), *of_all, *notices, *filter(None, [rejected])])
    return stack(list(values.values()), table.iloc[list(values)]).assign_attrs(said, source=cohort.name)
