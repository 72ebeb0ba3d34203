"""Taylor recurrences, from the differential equations that a kernel obeys."""
