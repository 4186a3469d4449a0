name: seviri
description: Meteosat Second Generation SEVIRI
nominal: true
bands:
  vis06: {limits_um: [0.56, 0.71], label: VIS006}
  vis08: {limits_um: [0.74, 0.88], label: VIS008}
  swir16: {limits_um: [1.5, 1.78], label: IR_016}
  swir37: {limits_um: [3.48, 4.36], label: IR_039}
  wv67: {limits_um: [5.35, 7.15], label: WV_062}
  ir87: {limits_um: [8.3, 9.1], label: IR_087}
  ir108: {limits_um: [9.8, 11.8], label: IR_108}
  ir120: {limits_um: [11.0, 13.0], label: IR_120}
