"""How far the task has got: letters, the monitor, actions, events and optional parts. It knows no geometry."""
