"""Particle types from collocated radar and lidar profiles (Kikuchi 2018, Chapters 3 and 4)."""
