"""Reading and writing OD matrices and skims: long and wide tables, TNTP and Open Matrix (OMX) files."""
