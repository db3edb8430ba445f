"""The ground at the sensor's resolution, and where a round body can drive on it."""
