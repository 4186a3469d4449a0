name: modis
description: Terra and Aqua MODIS
nominal: true
bands:
  vis04: {limits_um: [0.459, 0.479], label: band 3}
  vis05: {limits_um: [0.545, 0.565], label: band 4}
  vis06: {limits_um: [0.62, 0.67], label: band 1}
  vis08: {limits_um: [0.841, 0.876], label: band 2}
  nir12: {limits_um: [1.23, 1.25], label: band 5}
  cirrus14: {limits_um: [1.36, 1.39], label: band 26}
  swir16: {limits_um: [1.628, 1.652], label: band 6}
  swir22: {limits_um: [2.105, 2.155], label: band 7}
  swir37: {limits_um: [3.66, 3.84], label: band 20}
  wv67: {limits_um: [6.535, 6.895], label: band 27}
  ir87: {limits_um: [8.4, 8.7], label: band 29}
  ir108: {limits_um: [10.78, 11.28], label: band 31}
  ir120: {limits_um: [11.77, 12.27], label: band 32}
