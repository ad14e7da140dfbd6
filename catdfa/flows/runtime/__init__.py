"""Prefect and Dask, on which the stages run."""
