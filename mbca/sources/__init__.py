"""Small, strict clients for `entsoe` and `jao`, on one `http` client that bounds time, size, rate and retries."""
