"""From what a vehicle's stack publishes to the three layers as views from above."""
