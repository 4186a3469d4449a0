name: avhrr
description: AVHRR/3
nominal: true
bands:
  vis06: {limits_um: [0.58, 0.68], label: band 1}
  vis08: {limits_um: [0.725, 1.0], label: band 2}
  swir16: {limits_um: [1.58, 1.64], label: band 3a}
  swir37: {limits_um: [3.55, 3.93], label: band 3b}
  ir108: {limits_um: [10.3, 11.3], label: band 4}
  ir120: {limits_um: [11.5, 12.5], label: band 5}
