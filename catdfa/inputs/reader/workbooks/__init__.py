"""Workbooks: xlsx, xlsb, xls and ods. Each format gives a ``Worksheet``; ``grid`` does the rest."""
