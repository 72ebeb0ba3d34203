"""`verify` and its report."""
