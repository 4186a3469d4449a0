name: ami
description: GEO-KOMPSAT-2A Advanced Meteorological Imager
nominal: true
bands:
  vis04: {limits_um: [0.45, 0.49], label: VI004}
  vis05: {limits_um: [0.495, 0.523], label: VI005}
  vis06: {limits_um: [0.599, 0.679], label: VI006}
  vis08: {limits_um: [0.846, 0.88], label: VI008}
  cirrus14: {limits_um: [1.363, 1.383], label: NR013}
  swir16: {limits_um: [1.59, 1.63], label: NR016}
  swir37: {limits_um: [3.74, 3.93], label: SW038}
  wv67: {limits_um: [6.74, 7.14], label: WV069}
  ir87: {limits_um: [8.415, 8.765], label: IR087}
  ir108: {limits_um: [10.9, 11.56], label: IR112}
  ir120: {limits_um: [11.805, 12.915], label: IR123}
