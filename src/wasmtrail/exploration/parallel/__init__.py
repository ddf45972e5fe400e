"""Exploration by several workers, in local processes or on a Dask cluster."""
