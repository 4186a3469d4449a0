# Flat bands with the mean wavelength and the variance of the measured responses.
# Source: MTG-I1 (EUMETSAT, September 2021), as EUMETSAT's NWP SAF distributes them for RTTOV.
name: fci
description: Meteosat Third Generation Flexible Combined Imager
nominal: true
bands:                                                    # centre, width (µm)
  vis04: {limits_um: [0.4180, 0.4758], label: vis_04}     # 0.4469, 0.0578
  vis05: {limits_um: [0.4876, 0.5289], label: vis_05}     # 0.5082, 0.0413
  vis06: {limits_um: [0.6102, 0.6640], label: vis_06}     # 0.6371, 0.0539
  vis08: {limits_um: [0.8343, 0.8861], label: vis_08}     # 0.8602, 0.0518
  nir091: {limits_um: [0.9014, 0.9251], label: vis_09}    # 0.9133, 0.0238
  cirrus14: {limits_um: [1.3610, 1.3964], label: nir_13}  # 1.3787, 0.0353
  swir16: {limits_um: [1.5833, 1.6405], label: nir_16}    # 1.6119, 0.0572
  swir22: {limits_um: [2.2267, 2.2845], label: nir_22}    # 2.2556, 0.0578
  swir37: {limits_um: [3.5596, 4.0295], label: ir_38}     # 3.7946, 0.4700
  wv67: {limits_um: [5.6955, 6.9209], label: wv_63}       # 6.3082, 1.2255
  wv73: {limits_um: [7.1493, 7.6971], label: wv_73}       # 7.4232, 0.5478
  ir87: {limits_um: [8.5064, 8.9965], label: ir_87}       # 8.7514, 0.4902
  ir97: {limits_um: [9.4843, 9.8416], label: ir_97}       # 9.6630, 0.3574
  ir108: {limits_um: [10.1362, 10.9650], label: ir_105}   # 10.5506, 0.8288
  ir120: {limits_um: [11.9826, 12.6404], label: ir_123}   # 12.3115, 0.6578
  ir133: {limits_um: [12.9148, 13.6680], label: ir_133}   # 13.2914, 0.7532
