"""mbca's public, read-only site. Private to mbca: start it with `mbca serve`."""
