"""Controls, declared as the default values of a step's arguments.

Options, limits and defaults can be functions. Their arguments are looked up by name, as a step's are.
"""

from .choices import Choice, Several, Switch
from .control import Control
from .fields import Field, Names, as_number
from .from_cohort import Channel, Channels, Recording, Target
from .slider import Slider

__all__ = [
    "Channel", "Channels", "Choice", "Control", "Field", "Names", "Recording", "Several", "Slider", "Switch", "Target",
    "as_number",
]  # fmt: skip
