"""Pools on `dask.distributed`. Only a run that uses one imports this package."""
