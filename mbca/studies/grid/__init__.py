"""From network files and a study to a `domain`, to `ntc`s or to `shift_keys`. Needs the extra `grid`."""
