"""Small, strict clients for `entsoe` and `jao`. `http` bounds their rate and retries, and `transport` each reply."""
