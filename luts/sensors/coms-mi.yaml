name: coms-mi
description: COMS Meteorological Imager
nominal: true
bands:
  vis06: {limits_um: [0.55, 0.80]}
  swir37: {limits_um: [3.5, 4.0]}
  wv67: {limits_um: [6.5, 7.0]}
  ir108: {limits_um: [10.3, 11.3]}
  ir120: {limits_um: [11.5, 12.5]}
