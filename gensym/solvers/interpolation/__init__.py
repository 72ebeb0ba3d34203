"""The parts of `RBF`, `PartitionOfUnity` and `fit`."""
