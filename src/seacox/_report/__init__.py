"""What a run shows and leaves behind. Nothing here changes a result.

The plots, which `seacox.plot` makes public, are in rates, flags, layouts and traffic. They load Matplotlib on first
use and never touch pyplot. `wording` holds the plain words, `page` makes report.html, and `folder` writes the files.
"""
