"""The stages of a run, written once, and the Prefect flows that map them over Dask."""
