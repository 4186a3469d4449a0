name: abi
description: GOES-R Advanced Baseline Imager
nominal: true
bands:
  vis04: {limits_um: [0.45, 0.49], label: band 1}
  vis06: {limits_um: [0.59, 0.69], label: band 2}
  vis08: {limits_um: [0.846, 0.885], label: band 3}
  cirrus14: {limits_um: [1.371, 1.386], label: band 4}
  swir16: {limits_um: [1.58, 1.64], label: band 5}
  swir22: {limits_um: [2.225, 2.275], label: band 6}
  swir37: {limits_um: [3.8, 4.0], label: band 7}
  wv67: {limits_um: [6.75, 7.15], label: band 9}
  ir87: {limits_um: [8.3, 8.7], label: band 11}
  ir108: {limits_um: [10.8, 11.6], label: band 14}
  ir120: {limits_um: [11.8, 12.8], label: band 15}
