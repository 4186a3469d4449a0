name: jami
description: MTSAT-1R Japanese Advanced Meteorological Imager
nominal: true
bands:
  vis06: {limits_um: [0.55, 0.9], label: VIS}
  swir37: {limits_um: [3.5, 4.0], label: IR4}
  wv67: {limits_um: [6.5, 7.0], label: IR3}
  ir108: {limits_um: [10.3, 11.3], label: IR1}
  ir120: {limits_um: [11.5, 12.5], label: IR2}
