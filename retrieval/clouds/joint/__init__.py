"""The joint retrieval: optimal estimation from all bands at once, for clear sky, liquid and ice. See docs/joint.md.

ground*.py      what is known of the ground
bands.py        the bands that scene and release share, and what is constant about each
state.py        what is solved for, and the records that the kernels share
measurements.py each band's signal, and the instrument's error
air.py          each pixel's column, as the kernels read it
gas.py          its gas's transmittance in all bands
workspace.py    the kernels' working memory, and the column summed into it
cloud.py        where a state's cloud lies, and how warm it is
sunlight.py     what one band sees of the sun
thermal.py      and of emission
signals.py      what each band would see of one state, with its slopes and its error
step.py         one Gauss-Newton step, within bounds
fit.py          the most probable state of one hypothesis, and its evidence
hypotheses.py   which hypotheses are tried at a pixel, and from where
chances.py      the parts of their priors that depend on where a fit ended
verdict.py      from the hypotheses' evidences to probabilities, values and uncertainties
thickness.py    the thickness of a cloud that is too thick to measure
results.py      the product's variables
pixels.py       all of this on one piece of a scene
chain.py        and on a whole scene

The priors and errors are in `clouds/priors/`.
"""
