"""Taking input in: from a file's bytes to the stored rows, and back out again when an import is undone."""
