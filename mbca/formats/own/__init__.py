"""mbca's own files: input tables, case and result folders, and the settings."""
