"""`engine: native`: discrete ordinates by eigen-decomposition, with adding."""
