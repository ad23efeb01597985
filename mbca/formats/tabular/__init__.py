"""The layer that all readers and writers of tables share.

from_csv, from_xlsx   give a file's cells as a `Sheet`
grid                  what those two share: finding the header, and dropping blank rows
sheet                 reads a sheet's columns by type, and collects what is wrong with them
cells, times          parse one number, truth value or time, as people write them
to_text, to_xlsx      write tables as CSV, rows for JSON, or a workbook
"""
