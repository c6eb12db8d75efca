"""From AIS as it comes to the crossings of a gate.

Files are decoded line by line (`decoder`), or in bulk where they are large tables (`plans`). Their reports are
screened (`reports`), put in order of time (`store`) and followed vessel by vessel (`tracker`). `crossings` does this
for whole files and `LiveCrossings` for a feed, with the same decoder, screen and tracker. `survey` needs no gate.
"""

from seacox._ais.batch import crossings
from seacox._ais.density import Density
from seacox._ais.live import LiveCrossings
from seacox._ais.result import Crossings
from seacox._ais.settings import Settings
from seacox._ais.survey import Survey, survey

__all__ = ["Crossings", "Density", "LiveCrossings", "Settings", "Survey", "crossings", "survey"]
