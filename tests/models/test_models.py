import numpy as np
import pytest
import skfuzzy
from sklearn.datasets import load_digits, make_blobs
from sklearn.linear_model import Lasso, Ridge, RidgeClassifier
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import eegkit as ek
from eegkit import models
from eegkit.methods.band_search import BOUNDS
from eegkit.models import BalancedRidge, genetic, helm, mlp
from eegkit.models.helm import ridge_weights

RNG = np.random.default_rng


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize(
    "estimator", [models.KNNClassifier(), models.ELMClassifier(), models.HELMClassifier()], ids=repr
)
def test_estimators_follow_scikit_learns_rules(estimator):
    assert all(check["status"] != "failed" for check in check_estimator(estimator))


@pytest.mark.parametrize(("k", "classes"), [(1, 4), (3, 2), (5, 2)])
def test_knn_equals_scikit_learn_without_ties(k, classes):
    x, y, new = RNG(0).normal(size=(80, 4)), RNG(1).integers(classes, size=80), RNG(2).normal(size=(200, 4))
    assert (models.KNNClassifier(k).fit(x, y).predict(new) == KNeighborsClassifier(k).fit(x, y).predict(new)).all()


def test_knn_gives_a_tie_to_the_nearest_of_the_tied():
    x, y = RNG(0).normal(size=(80, 4)), RNG(1).integers(4, size=80)
    assert models.KNNClassifier(2).fit(x, y).score(x, y) == 1 > KNeighborsClassifier(2).fit(x, y).score(x, y)
    assert models.KNNClassifier(5).fit([[1], [2], [3], [4], [5]], list("acbbc")).predict([[0]]) == "c"


@pytest.mark.parametrize("fuzziness", [1.5, 2, 3])
def test_fuzzy_c_means_equals_scikit_fuzzy(fuzziness):
    points = make_blobs(60, centers=3, cluster_std=1.5, random_state=1)[0]
    history = models.fuzzy_c_means(points, points[:3], fuzziness, tolerance=1e-15)
    centres, shares, *_, objective, _, _ = skfuzzy.cmeans(
        points.T, 3, fuzziness, 1e-12, 1000, init=history.memberships[0].T.copy()
    )
    np.testing.assert_allclose(history.centres[-1], centres, atol=1e-5)
    np.testing.assert_allclose(history.memberships[-1], shares.T, atol=1e-5)
    assert history.objective[-1] == pytest.approx(objective[-1])
    assert (np.diff(history.objective) <= 1e-9).all()


def test_subtractive_clustering_finds_the_crowds_strongest_first():
    centres = np.array([[0, 0], [10, 0], [5, 300]])
    points = np.repeat(centres, [30, 20, 12], axis=0) + RNG(0).normal(size=(62, 2)) * [0.3, 9]
    assert np.allclose(models.subtractive_clustering(points), centres, atol=[0.5, 15])
    assert len(np.unique(models.subtractive_clustering(points, at_least=6), axis=0)) == 6
    assert models.potential([[0], [1], [4]], [[0]])[0] == pytest.approx(1 + np.exp(-1) + np.exp(-16))
    with pytest.raises(ek.EEGKitError, match="5 clusters are more than the 3"):
        models.subtractive_clustering(centres, at_least=5)


def test_mlp_gradients_equal_finite_differences():
    sizes, rng = (6, 5, 4, 3), RNG(0)
    parameters, inputs = rng.normal(0, 0.5, (2, 7 * 5 + 6 * 4 + 5 * 3)), np.ones((2, 7, 30))
    inputs[:, :-1] = rng.normal(size=(2, 6, 30))
    targets = rng.integers(3, size=30) == np.arange(3)[:, None]
    signals = [inputs, mlp._with_ones(inputs, 5), mlp._with_ones(inputs, 4)]

    def loss(at):
        return -(targets * np.log(mlp._forward(mlp._layers(at, sizes), signals))).sum(axis=(1, 2))

    gradient = np.zeros_like(parameters)
    mlp._backward(mlp._layers(parameters, sizes), signals, targets, mlp._layers(gradient, sizes))
    numeric = [
        (loss(parameters + step) - loss(parameters - step)) / 2e-6 for step in 1e-6 * np.eye(parameters.shape[1])
    ]
    np.testing.assert_allclose(gradient, np.transpose(numeric), atol=1e-6)


def test_batched_training_equals_one_by_one_and_learns_what_no_line_can():
    features = RNG(0).normal(size=(5, 4, 1200))
    labels = (features[:, 0] * features[:, 1] > 0).astype(int)
    together = models.train_networks(features[..., :900], labels[:, :900], 2)
    for n in range(5):
        alone = models.train_networks(features[n : n + 1, :, :900], labels[n, :900], 2)
        np.testing.assert_allclose(alone.parameters[0], together.parameters[n], atol=1e-5)
    assert np.mean(together.predict(features[..., 900:]) == labels[:, 900:]) > 0.9


@pytest.mark.parametrize("name", genetic.CROSSOVERS)
def test_operators_keep_their_bounds(name):
    bounds, rng, changed = np.array(BOUNDS, dtype=float), RNG(0), 0
    for _ in range(300):
        parents = rng.uniform(*bounds.T, (2, 7))
        children = np.array(genetic.CROSSOVERS[name](*parents, bounds, rng))
        changed += not np.array_equal(children, parents)
        if name != "heuristic":
            np.testing.assert_allclose(children.sum(axis=0), parents.sum(axis=0))
        for genes in (children, genetic.mutate(children, bounds, 0.5, rng)):
            assert ((genes >= bounds[:, 0]) & (genes <= bounds[:, 1])).all()
    assert changed > 100


def test_roulette_and_mutation_have_their_rates():
    drawn = genetic.rank_roulette(np.array([0.5, 1e-9, 99.0]), 60_000, RNG(0))
    np.testing.assert_allclose(np.bincount(drawn) / 60_000, [2 / 6, 3 / 6, 1 / 6], atol=0.01)
    assert np.mean(genetic.mutate(np.zeros((10_000, 7)), np.array(BOUNDS), 0.01, RNG(0)) != 0) == pytest.approx(
        0.01, rel=0.15
    )


@pytest.mark.parametrize("crossover", genetic.CROSSOVERS)
def test_evolution_never_loses_its_best_and_nears_the_optimum(crossover):
    best = [
        costs.min()
        for _, costs in models.evolve(lambda genes: ((genes - 0.3) ** 2).sum(axis=1), [(0, 1)] * 7, crossover=crossover)
    ]
    assert len(best) == 150 and (np.diff(best) <= 0).all() and best[-1] < best[0] / 5


@pytest.mark.parametrize("shape", [(60, 20), (15, 40)])
def test_fista_reaches_lassos_objective(shape):
    design, targets = RNG(0).normal(size=shape), RNG(1).normal(size=(shape[0], 100))
    weights, objective = models.fista(design, targets, 3.0, 3000, trace=True)
    lasso = Lasso(3.0 / 2 / shape[0], fit_intercept=False, tol=1e-12, max_iter=10**5).fit(design, targets).coef_.T
    assert objective[-1] == pytest.approx(((design @ lasso - targets) ** 2).sum() + 3 * abs(lasso).sum(), rel=1e-6)
    assert np.mean(weights == 0) > 0.1


@pytest.mark.parametrize("shape", [(60, 20), (20, 60)])
@pytest.mark.parametrize("ridge", [1e-8, 1.0])
def test_equations_6_and_7_agree(shape, ridge):
    hidden, targets = RNG(0).normal(size=shape), RNG(1).normal(size=(shape[0], 3))
    expected = Ridge(ridge, fit_intercept=False, solver="svd").fit(hidden, targets).coef_.T
    for dual in (False, True):
        np.testing.assert_allclose(ridge_weights(hidden, targets, ridge, dual=dual), expected, atol=1e-5)


def test_helm_reads_digits():
    train, test, train_labels, test_labels = train_test_split(*load_digits(return_X_y=True), random_state=0)
    assert models.HELMClassifier().fit(train, train_labels).score(test, test_labels) >= 0.96


def test_helm_is_stable_on_repeated_rows_and_constant_columns():
    x = np.column_stack([np.tile(RNG(0).normal(size=(10, 3)), (30, 1)), np.ones(300)])
    assert models.HELMClassifier().fit(x, np.arange(300) % 2).score(x, np.arange(300) % 2) == 1


def test_a_new_ridge_refits_no_autoencoder_and_predicts_as_a_new_fit(monkeypatch):
    rng, fits, fista = np.random.default_rng(0), [], helm.fista
    train, test, labels = rng.normal(size=(30, 8)), rng.normal(size=(40, 8)), rng.integers(3, size=30)
    ek.clear_cache()
    monkeypatch.setattr(helm, "fista", lambda *given, **how: fits.append(1) or fista(*given, **how))
    for settings, scale, new_fits in (({}, 1, 1), ({"ridge": 1.0}, 1, 0), ({"sparsity": 50.0}, 1, 1), ({}, -1, 1)):
        model = ek.models.HELMClassifier((20,), 25, **settings)
        plain = model.fit(scale * train, labels).predict(test)
        fits.clear()
        np.testing.assert_array_equal(model.predict_each(scale * train, labels[None], test)[0], plain)
        assert len(fits) == new_fits


@pytest.mark.parametrize("width", [5, 80])
def test_the_ridge_is_scikit_learns_with_its_boundary_midway(width):
    rng = np.random.default_rng(width)
    train, test = rng.normal(size=(2, 60, width)) * rng.uniform(1, 9, width)
    even, uneven = np.arange(60) % 2, (np.arange(60) < 12).astype(int)
    peer = make_pipeline(StandardScaler(), RidgeClassifier(3.0)).fit(train, even)
    np.testing.assert_array_equal(BalancedRidge(3.0).fit(train, even).predict(test), peer.predict(test))
    peer = make_pipeline(StandardScaler(), Ridge(3.0)).fit(train, uneven)
    midway = np.mean([peer.predict(train[uneven == code]).mean() for code in (0, 1)])
    np.testing.assert_array_equal(BalancedRidge(3.0).fit(train, uneven).predict(test), peer.predict(test) > midway)


def test_the_ridge_follows_scikit_learns_rules():
    check_estimator(BalancedRidge(), on_skip=None)
