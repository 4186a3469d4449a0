"""The simulations of a threshold study, as a kind of release."""
