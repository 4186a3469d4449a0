"""From users' files to a scene in the project's conventions."""
