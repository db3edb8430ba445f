"""The true vehicle and its sensor in a continuous forest."""
