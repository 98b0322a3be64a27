"""CSV, TSV, xlsx and DataFrames."""
