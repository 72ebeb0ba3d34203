"""The parts of the tree code behind method="taylor"."""
