"""The imagers in polar orbit. Their files give the angles of every pixel."""
