"""The option values of the matrix algorithms. This module imports no library, so dialogs can list them."""

LAYOUTS = ("auto", "long", "wide")
KINDS = ("auto", "trips", "costs")
DECIMALS = {"auto": None, "point": ".", "comma": ","}
MATRIX_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".ods", ".tntp", ".omx")
