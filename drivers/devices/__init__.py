"""One driver per device. Rig files reach them by name, through the registry."""
