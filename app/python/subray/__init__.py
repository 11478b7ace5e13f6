"""Quantum and classical Fisher information for extended incoherent sources.

    data = subray.compute(shape="disk", size=np.geomspace(0.01, 3, 200), measure=["zernike:1-3"])
    (data.qcrb / data.crb).squeeze().plot(x="size")

`compute`, `state`, `expected`, `simulate`, `fit`, `modes` and `design` take the keys of a sweep file as keywords. A
list is a list, tuple or array, and a table is a dict. An array stands wherever a file does, with its first row on top,
and an astropy quantity wherever a number with a unit does. Bad input raises ValueError.

"""
from . import _core
from ._commands import compute, modes, state
from ._design import design
from ._files import open
from ._fit import fit
from ._plot import plot
from ._simulate import expected, simulate
from ._warning import SubrayWarning

__all__ = ["SubrayWarning", "compute", "design", "expected", "fit", "modes", "open", "plot", "simulate", "state"]
__version__ = _core.VERSION
__doc__ = (__doc__ or "") + _core.KEY_HELP
