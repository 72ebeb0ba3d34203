"""The ways in which `zeros` finds every zero: by inversion, by algebra, and by subdivision."""
