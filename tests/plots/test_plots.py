import holoviews as hv
import numpy as np
import pytest
import xarray as xr

import eegkit as ek
from eegkit import plots
from eegkit.channels import TEN_TWENTY
from eegkit.widgets.live import LivePlot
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


def test_a_plot_can_be_closed_twice():
    live = LivePlot(plots.traces(noise()))
    live.close()
    live.widget.close()
    assert live.widget.comm is None


def test_a_patched_figure_equals_a_fresh_one():
    first, second = (
        plots.spectrum(ek.welch(scale * noise(scale)), f"times {scale}", bands=ek.BANDS, up_to=10 * scale)
        for scale in (3, 5)
    )
    live = LivePlot(first)
    figure = live.widget._model
    live.update(second)
    fresh = hv.render(second)
    assert live.widget._model is figure and figure.title.text == "times 5"
    assert (figure.x_range.end, figure.y_range.start, figure.y_range.end) == (
        50,
        fresh.y_range.start,
        fresh.y_range.end,
    )
    np.testing.assert_array_equal(figure.renderers[-1].data_source.data["y"], fresh.renderers[-1].data_source.data["y"])
