"""The live loop: windows, learning, moving sensors, the state on disk, and the sources that feed it."""

from seacox._monitor.monitor import Monitor
from seacox._monitor.record import Outlier, WindowRecord

__all__ = ["Monitor", "Outlier", "WindowRecord"]
