from .checking import check as check
from .comparison import compare as compare, detection_rate as detection_rate, traps as traps
from .contrasts import contrast as contrast
from .correlations import correlate as correlate
from .decoding import decode as decode
from .planning import Plan as Plan, plan as plan
from .sweeps import (
    optimism as optimism,
    settings_of as settings_of,
    studies as studies,
    sweep as sweep,
    sweep_stages as sweep_stages,
)

ANALYSES: dict[str, str]
TRAPS: dict[str, str]
