"""The health monitor. Pose, commands and scans are three witnesses of one motion, and each checks the others."""
