"""What the Refractometer and Sound views have in common."""
