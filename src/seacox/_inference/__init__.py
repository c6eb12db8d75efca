"""The rate model: the Matérn prior, Cholesky back ends, the fit, its hyperparameters, and the model and its file."""

from typing import TYPE_CHECKING

from seacox._inference.fitting import fit
from seacox._inference.matern import Matern
from seacox._inference.model import Model

if TYPE_CHECKING:
    from seacox._files import PathLike

__all__ = ["Matern", "Model", "fit", "load"]


def load(path: "PathLike") -> Model:
    """Read a model that `Model.save` or `seacox fit` wrote, with this release or any before it."""
    # Reading archives takes imports that a program which only fits should not pay for.
    from seacox._inference import storage

    return storage.load(path)
