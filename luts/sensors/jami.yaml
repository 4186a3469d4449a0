# Flat bands with the mean wavelength and the variance of the measured responses.
# Source: MTSAT-1R (JMA), as EUMETSAT's NWP SAF distributes them for RTTOV.
name: jami
description: MTSAT-1R Japanese Advanced Meteorological Imager
nominal: true
bands:                                                # centre, width (µm)
  vis06: {limits_um: [0.5734, 0.8747], label: VIS}    # 0.7240, 0.3012
  swir37: {limits_um: [3.5452, 4.0245], label: IR4}   # 3.7849, 0.4793
  wv67: {limits_um: [6.5235, 6.9856], label: IR3}     # 6.7545, 0.4621
  ir108: {limits_um: [10.3109, 11.3198], label: IR1}  # 10.8153, 1.0090
  ir120: {limits_um: [11.5658, 12.4738], label: IR2}  # 12.0198, 0.9081
