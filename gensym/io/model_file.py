"""Loading a saved model. Nothing in the file is executed."""

import os

from gensym.errors import InputError
from gensym.models import archive, migration
from gensym.models.persistence import SOLVERS, solver_class
from gensym.models.schema import decode_model, solver_name
from gensym.models.store import Store
from gensym.solvers.base import Solver


def load(path: str | os.PathLike[str]) -> Solver:
    """Read a model that `save` wrote, on this machine or another. Nothing in the file is run.

    Parameters
    ----------
    path : str or path
        The file, from this release or an earlier one.

    Returns
    -------
    Solver
        A fitted model of the class that was saved.

    Raises
    ------
    InputError
        If the file is damaged, too large, or from a newer gensym.

    Examples
    --------
    >>> import gensym, tempfile
    >>> line = gensym.RBF("cubic").fit([0, 1, 2, 3], [1, 3, 5, 7])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     line.save(f"{folder}/line.gensym")
    ...     model = gensym.load(f"{folder}/line.gensym")
    >>> model.predict([1.5]).round(9)
    array([4.])
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {path!r}.")
    version, document, arrays = archive.read(path)
    store = Store(arrays)
    try:
        name = solver_name(document, SOLVERS)
        if version == 1:
            document = migration.from_version_1(document, store)
        model = decode_model(solver_class(name), document, store, {})
        store.require_all_used()
    # Any value may stand where another type belongs, so any error may come of it.
    except Exception as error:
        raise archive.damaged(path, error) from None
    return model
