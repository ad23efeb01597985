"""The desk: the signed-in site, where operators steer the day and providers bid. It holds no market rule."""
