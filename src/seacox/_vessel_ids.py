"""One spelling for a vessel's identifier, whatever a spreadsheet or a column of floats has made of it."""

import re

_GROUPED = re.compile(r"\d{1,3}([.,'’\s])\d{3}\1\d{3}")


def vessel_id(text: str) -> str:
    """Without the marks that it gains in a column of numbers: a final .0, or those between thousands."""
    if _GROUPED.fullmatch(text):
        return "".join(filter(str.isdigit, text))
    whole, _, fraction = text.replace(",", ".").partition(".")
    return whole if whole.isdigit() and not fraction.strip("0") else text
