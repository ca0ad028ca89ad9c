"""The settings of the learning algorithms, for their help and for the methods that use them."""

from math import inf

from ..core.settings import Setting

CLUSTERING = {
    "radius": Setting(
        "Radius r",
        "How far a candidate centre's pull reaches.",
        "share of the range",
        (0.01, 10),
        slider=(0.15, 1.0, 0.05),
        usual=(0.3, 0.5, 0.7),
    ),
    "clusters": Setting("Clusters", "The levels of the index.", limits=(1, inf), slider=(2, 6, 1), usual=(2, 3, 4)),
    "fuzziness": Setting(
        "Fuzziness m", "How much clusters overlap.", limits=(1.05, 10), slider=(1.1, 4.0, 0.1), usual=(1.5, 2, 3)
    ),
}
GENETIC = {
    "generations": Setting(
        "Generations", "How long the search runs.", limits=(1, 100_000), slider=(10, 500, 10), usual=(10, 30, 90)
    ),
    "crossover": Setting("Crossover", "How two parents mix.", choices=("two-point", "heuristic", "uniform")),
    "population": Setting("Chromosomes", "The size of a generation.", limits=(2, 1000), usual=(15, 20)),
    "crossover_rate": Setting("Crossover rate", "The chance that parents mix.", limits=(0, 1), usual=(0.5, 0.9)),
    "mutation_rate": Setting("Mutation rate", "The chance that a gene is redrawn.", limits=(0, 1), usual=(0.01, 0.1)),
}
HELM = {
    "ridge": Setting(
        "Ridge λ", "The penalty on the last weights.", limits=(1e-15, inf), usual=(1e-8, 0.01, 1.0, 100.0)
    ),
    "layers": Setting("Autoencoders", "The size of each autoencoder.", usual=((500,), (500, 500)), holds="values"),
    "units": Setting(
        "Units a layer", "The last hidden layer's size.", limits=(1, 20_000), slider=(50, 800, 50), usual=(100, 500)
    ),
    "sparsity": Setting("Sparsity μ", "The autoencoders' L1 penalty.", limits=(0, inf), usual=(1e-3, 1.0, 100.0)),
    "iterations": Setting("Iterations", "The steps of FISTA.", limits=(1, 1_000_000), usual=(10, 50)),
}
