"""mbca's own files: the input `tables`, case and result `folders`, and the `settings_file`."""
