"""What is done to a whole recording before any method sees it."""

from .mains import adaptive_clean, notch
from .reference import rereference
from .steps import Piped, Preparation, Step, without_bad_channels

__all__ = ["Piped", "Preparation", "Step", "adaptive_clean", "notch", "rereference", "without_bad_channels"]
