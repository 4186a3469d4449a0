name: coms-mi-atbd
description: COMS MI as the optical-thickness ATBD models it, with one wavelength for each solar band
nominal: true
bands:
  vis06: {wavelength_um: 0.73}
  swir37: {wavelength_um: 3.75}
  wv67: {limits_um: [6.5, 7.0]}
  ir108: {limits_um: [10.3, 11.3]}
  ir120: {limits_um: [11.5, 12.5]}
