"""Use cases: the only layer that joins the calculations to files, the database and the clock."""
