# Flat bands with the mean wavelength and the variance of the measured responses.
# Source: Himawari-8 (JMA), as EUMETSAT's NWP SAF distributes them for RTTOV.
name: ahi
description: Advanced Himawari Imager
nominal: true
bands:                                                    # centre, width (µm)
  vis04: {limits_um: [0.4493, 0.4920], label: band 1}     # 0.4706, 0.0427
  vis05: {limits_um: [0.4925, 0.5275], label: band 2}     # 0.5100, 0.0350
  vis06: {limits_um: [0.5967, 0.6816], label: band 3}     # 0.6391, 0.0849
  vis08: {limits_um: [0.8368, 0.8766], label: band 4}     # 0.8567, 0.0399
  swir16: {limits_um: [1.5834, 1.6367], label: band 5}    # 1.6101, 0.0533
  swir22: {limits_um: [2.2275, 2.2861], label: band 6}    # 2.2568, 0.0586
  swir37: {limits_um: [3.7768, 3.9939], label: band 7}    # 3.8854, 0.2170
  wv62: {limits_um: [5.8199, 6.6659], label: band 8}      # 6.2429, 0.8460
  wv67: {limits_um: [6.7249, 7.1574], label: band 9}      # 6.9412, 0.4324
  wv73: {limits_um: [7.2451, 7.4486], label: band 10}     # 7.3468, 0.2034
  ir87: {limits_um: [8.3880, 8.7974], label: band 11}     # 8.5927, 0.4094
  ir97: {limits_um: [9.4324, 9.8421], label: band 12}     # 9.6373, 0.4097
  ir104: {limits_um: [10.1734, 10.6416], label: band 13}  # 10.4075, 0.4682
  ir108: {limits_um: [10.8574, 11.6218], label: band 14}  # 11.2396, 0.7644
  ir120: {limits_um: [11.8408, 12.9207], label: band 15}  # 12.3807, 1.0799
  ir133: {limits_um: [12.9756, 13.5859], label: band 16}  # 13.2807, 0.6103
