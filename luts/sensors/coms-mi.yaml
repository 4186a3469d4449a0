# Flat bands with the mean wavelength and the variance of the measured responses.
# Source: COMS (KMA), as EUMETSAT's NWP SAF distributes them for RTTOV.
name: coms-mi
description: COMS Meteorological Imager
nominal: true
bands:                                                # centre, width (µm)
  vis06: {limits_um: [0.5631, 0.7915], label: VIS}    # 0.6773, 0.2284
  swir37: {limits_um: [3.5141, 3.9818], label: SWIR}  # 3.7479, 0.4677
  wv67: {limits_um: [6.4812, 6.9610], label: WV}      # 6.7211, 0.4797
  ir108: {limits_um: [10.3218, 11.2657], label: IR1}  # 10.7937, 0.9439
  ir120: {limits_um: [11.6023, 12.5173], label: IR2}  # 12.0598, 0.9150
