# Flat bands with the mean wavelength and the variance of the measured responses.
# Source: GOES-16 (NOAA, CWG version 3 of March 2016), as EUMETSAT's NWP SAF distributes them for RTTOV.
name: abi
description: GOES-R Advanced Baseline Imager
nominal: true
bands:                                                    # centre, width (µm)
  vis04: {limits_um: [0.4507, 0.4916], label: band 1}     # 0.4711, 0.0409
  vis06: {limits_um: [0.5952, 0.6839], label: band 2}     # 0.6396, 0.0887
  vis08: {limits_um: [0.8444, 0.8844], label: band 3}     # 0.8644, 0.0400
  cirrus14: {limits_um: [1.3656, 1.3808], label: band 4}  # 1.3732, 0.0152
  swir16: {limits_um: [1.5828, 1.6362], label: band 5}    # 1.6095, 0.0534
  swir22: {limits_um: [2.2178, 2.2676], label: band 6}    # 2.2427, 0.0498
  swir37: {limits_um: [3.7875, 3.9992], label: band 7}    # 3.8934, 0.2116
  wv62: {limits_um: [5.7893, 6.6065], label: band 8}      # 6.1979, 0.8171
  wv67: {limits_um: [6.7056, 7.1643], label: band 9}      # 6.9350, 0.4588
  wv73: {limits_um: [7.2345, 7.4394], label: band 10}     # 7.3370, 0.2050
  ir87: {limits_um: [8.2138, 8.6882], label: band 11}     # 8.4510, 0.4744
  ir97: {limits_um: [9.4083, 9.8146], label: band 12}     # 9.6115, 0.4063
  ir103: {limits_um: [10.1187, 10.5514], label: band 13}  # 10.3351, 0.4327
  ir108: {limits_um: [10.7698, 11.6350], label: band 14}  # 11.2024, 0.8652
  ir120: {limits_um: [11.7786, 12.7947], label: band 15}  # 12.2866, 1.0161
  ir133: {limits_um: [12.9614, 13.5858], label: band 16}  # 13.2736, 0.6244
