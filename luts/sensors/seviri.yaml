# Flat bands with the mean wavelength and the variance of the measured responses.
# Source: MSG-4 (EUMETSAT, issue 2 of October 2012), as EUMETSAT's NWP SAF distributes them for RTTOV.
name: seviri
description: Meteosat Second Generation SEVIRI
nominal: true
bands:                                                   # centre, width (µm)
  vis06: {limits_um: [0.5995, 0.6804], label: VIS006}    # 0.6399, 0.0809
  vis071: {limits_um: [0.4531, 0.9607], label: HRV}      # 0.7069, 0.5076
  vis08: {limits_um: [0.7770, 0.8395], label: VIS008}    # 0.8083, 0.0625
  swir16: {limits_um: [1.5713, 1.7056], label: IR_016}   # 1.6385, 0.1343
  swir37: {limits_um: [3.6097, 4.2092], label: IR_039}   # 3.9095, 0.5995
  wv67: {limits_um: [5.8282, 6.7862], label: WV_062}     # 6.3072, 0.9580
  wv73: {limits_um: [7.0698, 7.6466], label: WV_073}     # 7.3582, 0.5768
  ir87: {limits_um: [8.5054, 8.9400], label: IR_087}     # 8.7227, 0.4346
  ir97: {limits_um: [9.5182, 9.8147], label: IR_097}     # 9.6665, 0.2965
  ir108: {limits_um: [10.2186, 11.3465], label: IR_108}  # 10.7826, 1.1279
  ir120: {limits_um: [11.4272, 12.4751], label: IR_120}  # 11.9512, 1.0479
  ir133: {limits_um: [12.6860, 14.1508], label: IR_134}  # 13.4184, 1.4648
