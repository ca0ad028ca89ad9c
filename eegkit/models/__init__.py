"""The learning algorithms that the lessons teach."""

from .clustering import fuzzy_c_means, memberships, potential, subtractive_clustering
from .genetic import CROSSOVERS, evolve
from .helm import ELMClassifier, HELMClassifier, fista, ridge_weights
from .knn import KNNClassifier
from .mlp import Networks, train_networks
from .ridge import BalancedRidge

__all__ = [
    "CROSSOVERS", "BalancedRidge", "ELMClassifier", "HELMClassifier", "KNNClassifier", "Networks", "evolve", "fista",
    "fuzzy_c_means", "memberships", "potential", "ridge_weights", "subtractive_clustering", "train_networks",
]  # fmt: skip
