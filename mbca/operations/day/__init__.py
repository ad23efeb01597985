"""An auction's log, its state, and the one door through which it is changed."""
