"""What fitted models are made of, and how they are saved."""
