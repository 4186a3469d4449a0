name: ahi
description: Advanced Himawari Imager
nominal: true
bands:
  vis04: {limits_um: [0.45, 0.49], label: band 1}
  vis05: {limits_um: [0.495, 0.525], label: band 2}
  vis06: {limits_um: [0.6, 0.68], label: band 3}
  vis08: {limits_um: [0.84, 0.875], label: band 4}
  swir16: {limits_um: [1.59, 1.63], label: band 5}
  swir22: {limits_um: [2.235, 2.28], label: band 6}
  swir37: {limits_um: [3.785, 3.985], label: band 7}
  wv67: {limits_um: [6.74, 7.14], label: band 9}
  ir87: {limits_um: [8.41, 8.78], label: band 11}
  ir108: {limits_um: [10.9, 11.57], label: band 14}
  ir120: {limits_um: [11.9, 12.87], label: band 15}
