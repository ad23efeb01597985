"""The layer that all readers and writers of tables share: cells, times, and CSV and xlsx in and out."""
