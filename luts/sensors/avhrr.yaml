# Flat bands with the mean wavelength and the variance of the measured responses.
# Source: NOAA-19 (NOAA), as EUMETSAT's NWP SAF distributes them for RTTOV.
name: avhrr
description: AVHRR/3
nominal: true
bands:                                                   # centre, width (µm)
  vis06: {limits_um: [0.5918, 0.6835], label: band 1}    # 0.6377, 0.0917
  vis08: {limits_um: [0.7179, 0.9702], label: band 2}    # 0.8440, 0.2523
  swir16: {limits_um: [1.5851, 1.6354], label: band 3a}  # 1.6102, 0.0503
  swir37: {limits_um: [3.5540, 3.9534], label: band 3b}  # 3.7537, 0.3994
  ir108: {limits_um: [10.2827, 11.3224], label: band 4}  # 10.8026, 1.0397
  ir120: {limits_um: [11.5530, 12.5501], label: band 5}  # 12.0516, 0.9971
