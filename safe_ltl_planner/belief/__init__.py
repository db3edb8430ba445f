"""What the vehicle believes of its ground and its own motion, and the MDPs that follow from that."""
