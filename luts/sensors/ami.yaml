# Flat bands with the mean wavelength and the variance of the measured responses.
# Source: GEO-KOMPSAT-2A (KMA, February 2021), as EUMETSAT's NWP SAF distributes them for RTTOV.
name: ami
description: GEO-KOMPSAT-2A Advanced Meteorological Imager
nominal: true
bands:                                                   # centre, width (µm)
  vis04: {limits_um: [0.4493, 0.4918], label: VI004}     # 0.4706, 0.0424
  vis05: {limits_um: [0.4926, 0.5253], label: VI005}     # 0.5090, 0.0327
  vis06: {limits_um: [0.5966, 0.6811], label: VI006}     # 0.6389, 0.0845
  vis08: {limits_um: [0.8429, 0.8826], label: VI008}     # 0.8628, 0.0397
  cirrus14: {limits_um: [1.3641, 1.3834], label: NR013}  # 1.3737, 0.0192
  swir16: {limits_um: [1.5828, 1.6360], label: NR016}    # 1.6094, 0.0532
  swir37: {limits_um: [3.7267, 3.9339], label: SW038}    # 3.8303, 0.2072
  wv62: {limits_um: [5.7831, 6.6402], label: WV063}      # 6.2117, 0.8571
  wv67: {limits_um: [6.7278, 7.1593], label: WV069}      # 6.9436, 0.4315
  wv73: {limits_um: [7.2262, 7.4259], label: WV073}      # 7.3260, 0.1998
  ir87: {limits_um: [8.3965, 8.7802], label: IR087}      # 8.5883, 0.3838
  ir97: {limits_um: [9.4162, 9.8239], label: IR096}      # 9.6201, 0.4076
  ir104: {limits_um: [10.1025, 10.6107], label: IR105}   # 10.3566, 0.5081
  ir108: {limits_um: [10.8485, 11.6058], label: IR112}   # 11.2272, 0.7574
  ir120: {limits_um: [11.7710, 12.9588], label: IR123}   # 12.3649, 1.1878
  ir133: {limits_um: [12.9901, 13.5913], label: IR133}   # 13.2907, 0.6011
