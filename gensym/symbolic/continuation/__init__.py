"""A formula continued into the complex plane, in ball arithmetic."""
