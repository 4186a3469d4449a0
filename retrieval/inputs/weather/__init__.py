"""Weather centres' files, as they are delivered, interpolated to a scene's pixels."""
