"""`PartitionOfUnity` and its patches."""
