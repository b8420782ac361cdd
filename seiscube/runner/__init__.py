"""Job files, and the clusters that they run on."""
