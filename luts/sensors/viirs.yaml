# Flat bands with the mean wavelength and the variance of the measured responses.
# Source: NOAA-20 (version 2.1 of November 2016), as EUMETSAT's NWP SAF distributes them for RTTOV.
name: viirs
description: VIIRS, moderate-resolution bands
nominal: true
bands:                                                 # centre, width (µm)
  vis041: {limits_um: [0.4010, 0.4213], label: M01}    # 0.4111, 0.0203
  vis044: {limits_um: [0.4353, 0.4541], label: M02}    # 0.4447, 0.0188
  vis04: {limits_um: [0.4782, 0.4995], label: M03}     # 0.4889, 0.0213
  vis05: {limits_um: [0.5461, 0.5671], label: M04}     # 0.5566, 0.0210
  vis06: {limits_um: [0.6562, 0.6783], label: M05}     # 0.6673, 0.0221
  vis075: {limits_um: [0.7386, 0.7538], label: M06}    # 0.7462, 0.0152
  vis08: {limits_um: [0.8488, 0.8865], label: M07}     # 0.8676, 0.0377
  nir12: {limits_um: [1.2234, 1.2537], label: M08}     # 1.2385, 0.0303
  cirrus14: {limits_um: [1.3666, 1.3836], label: M09}  # 1.3751, 0.0170
  swir16: {limits_um: [1.5686, 1.6401], label: M10}    # 1.6044, 0.0715
  swir22: {limits_um: [2.2277, 2.2899], label: M11}    # 2.2588, 0.0621
  swir37: {limits_um: [3.5869, 3.8125], label: M12}    # 3.6997, 0.2256
  swir41: {limits_um: [3.9773, 4.1621], label: M13}    # 4.0697, 0.1847
  ir87: {limits_um: [8.3955, 8.7727], label: M14}      # 8.5841, 0.3772
  ir108: {limits_um: [10.1270, 11.3071], label: M15}   # 10.7171, 1.1801
  ir120: {limits_um: [11.3087, 12.4337], label: M16}   # 11.8712, 1.1250
