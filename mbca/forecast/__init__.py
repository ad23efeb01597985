"""Article 6: the forecast value of cross-zonal capacity in the day-ahead market."""
