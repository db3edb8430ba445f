"""Pictures and HTML reports of a mission."""
