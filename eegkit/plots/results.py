"""The plots that sum up a method's result."""

import holoviews as hv
import xarray as xr

from .charts import boxes, curves, null_distribution, scatter
from .contrasts import contrast_overview
from .learning import confusion, folds, state_labels
from .theme import band_colour, colours


def ratio_boxes(ratios: xr.DataArray, xlabel: str = "Group", order: list[str] | None = None) -> list[hv.Overlay]:
    """A box plot for each ratio, with every subject as a point."""
    return [
        boxes(
            ratios.sel(band=band),
            ratios["group"],
            f"{band.capitalize()} ratio",
            xlabel,
            "Share of power (0 to 1)",
            names=ratios["subject"],
            colour=band_colour(band),
            order=order,
        )
        for band in ratios["band"].values
    ]


def cluster_boxes(index: xr.Dataset) -> hv.Overlay:
    """Asymmetry in each state, for each cluster of a calmness result."""
    states, clusters = index["state"].values, index["cluster"].values
    groups = [f"{cluster}: {state}" for cluster in index["assigned"].values for state in states]
    return boxes(
        index["asymmetry"].values.ravel(),
        groups,
        "The two states in each cluster",
        "Cluster and state",
        "Asymmetry (ln ratio)",
        names=index["subject"].values.repeat(2),
        colour=[colour for colour in colours(clusters) for _ in states],
        order=[f"{cluster}: {state}" for cluster in clusters for state in states],
        xrotation=30,
    )


def accuracy_by_k(result: xr.Dataset) -> hv.Overlay:
    """Training and test accuracy of the published protocol against k."""
    lines = {
        "training": 100 * result["published_training_accuracy_by_k"],
        "test": 100 * result["published_accuracy_by_k"],
    }
    return curves(lines, "Accuracy on random folds", "Neighbours k", "Accuracy (%)", legend_position="top")


def fitness(history: xr.Dataset, generations: int | None = None) -> hv.Overlay:
    """The best and the mean cost of each generation."""
    lines = {"best": history["cost"].min("chromosome"), "mean": history["cost"].mean("chromosome")}
    limit = generations or history.sizes["generation"]
    return curves(
        lines,
        "Fitness: lower is better",
        "Generation",
        "RMS output error (0 to 1)",
        dots=False,
        xlim=(0, limit + 1),
        legend_position="top",
    )


def chance(result: xr.Dataset) -> hv.Overlay:
    """The checked statistic against its distribution under shuffling."""
    if "checked_rho" in result:
        return null_distribution(
            result["null"], float(abs(result["checked_rho"]).max()), "Largest |ρ| of the three ratios"
        )
    if "checked_net_z" in result:
        return null_distribution(result["null"], result["checked_net_z"].item(), "Net |Z| of the clusters")
    return null_distribution(
        100 * result["null"], 100 * result["checked_balanced_accuracy"].item(), "Balanced accuracy (%)"
    )


def overview(result: xr.Dataset) -> list[hv.Overlay]:
    """The main plots of any method's result."""
    method, shown = result.attrs["method"], []
    if method == "contrast":
        return contrast_overview(result)
    if method == "power_ratios":
        shown += ratio_boxes(result["ratio"], order=result["level"].values.tolist())
    elif method == "spectral_centroid":
        shown += [accuracy_by_k(result), folds(result["published_folds"], "As published: random folds")]
    elif method == "calmness":
        xlabel, ylabel = state_labels(result["asymmetry"])
        across, up = result["asymmetry"].values.T
        clusters = [f"cluster {number}" for number in result["assigned"].values]
        shown.append(scatter(across, up, "Subjects by cluster", xlabel, ylabel, groups=clusters, diagonal=True))
    elif method == "band_search":
        shown.append(fitness(result))
    for name, title in (("published_confusion", "As published"), ("checked_confusion", "Checked")):
        if name in result:
            shown.append(
                confusion(
                    result[name].sel(features="searched") if "features" in result[name].dims else result[name], title
                )
            )
    return [*shown, chance(result)] if "null" in result else shown
