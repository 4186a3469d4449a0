# Flat bands with the mean wavelength and the variance of the measured responses.
# Source: Aqua (NASA), as EUMETSAT's NWP SAF distributes them for RTTOV.
# Bands marked "specified" have the edges that satpy's MODIS reader lists, not measured ones.
name: modis
description: Terra and Aqua MODIS
nominal: true
bands:                                                     # centre, width (µm)
  vis04: {limits_um: [0.459, 0.479], label: band 3}        # specified
  vis05: {limits_um: [0.545, 0.565], label: band 4}        # specified
  vis06: {limits_um: [0.6206, 0.6711], label: band 1}      # 0.6458, 0.0505
  vis08: {limits_um: [0.8345, 0.8793], label: band 2}      # 0.8569, 0.0448
  nir12: {limits_um: [1.2261, 1.2569], label: band 5}      # 1.2415, 0.0308
  cirrus14: {limits_um: [1.3571, 1.4075], label: band 26}  # 1.3823, 0.0503
  swir16: {limits_um: [1.6100, 1.6462], label: band 6}     # 1.6281, 0.0362
  swir22: {limits_um: [2.0796, 2.1484], label: band 7}     # 2.1140, 0.0688
  swir37: {limits_um: [3.6742, 3.8863], label: band 20}    # 3.7802, 0.2120
  wv67: {limits_um: [6.6225, 6.9518], label: band 27}      # 6.7871, 0.3292
  wv73: {limits_um: [7.175, 7.475], label: band 28}        # specified
  ir87: {limits_um: [8.3276, 8.7837], label: band 29}      # 8.5556, 0.4562
  ir97: {limits_um: [9.58, 9.88], label: band 30}          # specified
  ir108: {limits_um: [10.7042, 11.3485], label: band 31}   # 11.0264, 0.6443
  ir120: {limits_um: [11.7646, 12.3201], label: band 32}   # 12.0424, 0.5554
  ir133: {limits_um: [13.185, 13.485], label: band 33}     # specified
