"""All that knows of Dask. Only `protocols` may be imported before a Dask array has been seen."""
