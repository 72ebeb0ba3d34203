"""Values, signs, roots, series and limits of an expression in r."""
