"""CSV files and workbooks as a header and rows of cells, whatever they are about."""
