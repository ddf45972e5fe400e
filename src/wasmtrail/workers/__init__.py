"""Shares a search among processes or Dask workers.

The `coordinator` takes a request and gives updates. Its `dispatcher` searches in this process, or
hands the work to a `pool`, which reaches each `worker` through a `connection`.
"""
