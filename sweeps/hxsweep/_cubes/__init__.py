"""A cube as a Dataset, whether it is stored or computed as it is read."""
