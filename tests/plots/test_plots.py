import holoviews as hv
import mne
import numpy as np
import pytest
import xarray as xr
from scipy.spatial.distance import pdist

import eegkit as ek
from eegkit import plots
from eegkit.core.channels import TEN_TWENTY
from eegkit.widgets.figures.plot_widget import LivePlot
from tests.helpers import noise


def test_long_traces_are_decimated_without_losing_a_spike():
    x = noise(seconds=3600)
    x[1, 123_457] = 900
    curve = plots.traces(x).values()[1]
    assert len(curve) < 4000 and np.nanmax(curve["y"]) == pytest.approx(9, abs=0.3)


def test_rejected_stretches_are_shaded_on_their_row():
    x = noise()
    x[0, 800] = 500
    np.testing.assert_allclose(plots.traces(x, ek.clean(x)).values()[0].array(), [[3, 0.5, 4, 1.5]], atol=0.01)


@pytest.mark.parametrize(("channel", "corner"), [("F7", (-1, 1)), ("T6", (1, -1))])
def test_the_scalp_map_has_the_nose_up_and_left_on_the_left(channel, corner):
    values = xr.DataArray([float(name == channel) for name in TEN_TWENTY], {"channel": list(TEN_TWENTY)})
    table = plots.scalp_map(values, "", "").values()[0].dframe()
    assert tuple(np.sign(table.loc[table["z"].idxmax(), ["x", "y"]])) == corner


def test_a_band_has_one_colour():
    assert plots.colours(["beta", "alpha"]) == [plots.band_colour("beta"), plots.band_colour("alpha2")]


def drawn(plot):
    live = LivePlot(plot)
    live.draw()
    return live


def test_a_plot_can_be_closed_twice():
    live = drawn(plots.traces(noise()))
    live.close()
    live.widget.close()
    assert live.widget.comm is None


def test_a_patched_figure_equals_a_fresh_one():
    first, second = (
        plots.spectrum(ek.welch(scale * noise(scale)), f"times {scale}", bands=ek.BANDS, up_to=10 * scale)
        for scale in (3, 5)
    )
    live = drawn(first)
    figure = live.widget._model
    live.update(second)
    live.draw()
    fresh = hv.render(second)
    assert live.widget._model is figure and figure.title.text == "times 5"
    assert (figure.x_range.end, figure.y_range.start, figure.y_range.end) == (
        50,
        fresh.y_range.start,
        fresh.y_range.end,
    )
    np.testing.assert_array_equal(figure.renderers[-1].data_source.data["y"], fresh.renderers[-1].data_source.data["y"])


@pytest.mark.parametrize("names", [("abc", "xy"), ("xy", "abc")])
def test_ticks_and_axis_labels_are_patched(names):
    first, second = (plots.boxes(range(6), np.resize(list(each), 6), "", each, each.upper()) for each in names)
    live = drawn(first)
    figure = live.widget._model
    live.update(second)
    live.draw()
    assert live.widget._model is figure and figure.xaxis.ticker.ticks == list(range(len(names[1])))
    assert "".join(figure.xaxis.major_label_overrides.values()) == figure.xaxis.axis_label == names[1]
    assert figure.yaxis.axis_label == names[1].upper()


def test_a_figure_is_left_alone_only_if_nothing_in_it_changed():
    values = xr.DataArray(np.arange(19.0), {"channel": list(TEN_TWENTY)})
    live, sent = drawn(plots.scalp_map(values, "", "")), []
    live.widget.send = sent.append
    for each, is_news in ((values.copy(), False), (values.copy(data=values.values[::-1]), True)):
        live.update(plots.scalp_map(each, "", ""))
        live.draw()
        assert bool(sent) == is_news


@pytest.mark.parametrize("cap", ["biosemi64", "GSN-HydroCel-128"])
def test_a_dense_cap_names_some_electrodes_and_leaves_them_room(cap):
    montage = mne.channels.make_standard_montage(cap)
    info = mne.create_info(montage.ch_names, 100, "eeg").set_montage(montage)
    raw = mne.io.RawArray(
        1e-5 * np.random.default_rng(0).normal(size=(len(montage.ch_names), 200)), info, verbose=False
    )
    labels = plots.scalp_map(ek.as_cohort([raw], {"subject": ["a"]}).load(0).std("time"), "", "").values()[-1]
    assert 15 <= len(labels) <= 30 and pdist(labels.array(["x", "y"])).min() > 0.2
    assert cap != "biosemi64" or {"Fp1", "Cz", "O2"} <= set(labels["Label"])


def test_traces_of_a_dense_cap_show_the_front_and_the_back(eyes):
    x = eyes.load(0)
    names = [name for _, name in plots.traces(x, ek.clean(x)).opts.get().kwargs["yticks"]]
    assert (len(names), names[-1], names[0]) == (19, "Fp1", "O2")
