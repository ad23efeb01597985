"""The layer that all readers and writers of tables share.

from_csv, from_xlsx, from_html   give a file's cells as a `Sheet`
grid                             what those share: finding the header, merged cells, and blank rows
sheet                            finds a column, parses its cells, and collects what is wrong with them
time_columns                     turns a sheet's times into instants: time zones, and the repeated hour
headings, cells, times           parse one heading, number, name or time, as people write them
cut_short                        tells whether a table's last figure may have lost digits
to_text, to_xlsx                 write tables as CSV, rows for JSON, or a workbook
"""
