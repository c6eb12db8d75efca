"""The rate model: the Matérn prior, Cholesky back ends, the fit, its hyperparameters, and the model and its file."""

from typing import TYPE_CHECKING

from seacox._inference.fitting import fit
from seacox._inference.matern import Matern
from seacox._inference.model import Model

if TYPE_CHECKING:
    from seacox._files import PathLike
    from seacox._inference.check import check_fit

__all__ = ["Matern", "Model", "check_fit", "fit", "load"]


def load(path: "PathLike") -> Model:
    """Read a model that `Model.save` or `seacox fit` wrote, with this release or any before it."""
    # Reading archives takes imports that a program which only fits should not pay for.
    from seacox._inference import storage

    return storage.load(path)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name != "check_fit":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from seacox._inference.check import check_fit

        return check_fit
