"""Readers of xlsx, xlsb, xls and ods. Each gives a ``Worksheet``, which ``grid`` makes a table."""
