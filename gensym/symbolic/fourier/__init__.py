"""The radial Fourier transform: closed forms, and values."""
