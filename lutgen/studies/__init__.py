"""Re-deriving the phase thresholds for a sensor."""
