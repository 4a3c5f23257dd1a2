"""The files that are read as tables. This module imports no library, so dialogs can list them."""

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".ods")
