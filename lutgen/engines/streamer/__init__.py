"""Streamer (Key and Schweiger 1998) as the thermal engine. Users bring their own executable."""
