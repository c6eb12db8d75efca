"""The bundled AIS sample, and a gate across its traffic."""

from pathlib import Path

NORFOLK_SAMPLE = Path(__file__).parents[1] / "_data" / "norfolk_2020-06-04_06.csv.gz"
NORFOLK_GATE = ((-76.23, 36.945), (-76.23, 37.062))
