"""With no setting and no flag, mbca is right and keeps secrets. Beside each hazard is the ordinary case."""
