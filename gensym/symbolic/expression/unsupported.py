"""The way in which one method declines a formula, so that the next can be tried."""

from gensym.errors import DerivationError


class Unsupported(DerivationError):
    """An expression that this way of reasoning cannot handle."""
