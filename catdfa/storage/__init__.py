"""The model file, users' tables and Parquet runs: all reading and writing of data."""
