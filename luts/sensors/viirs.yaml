name: viirs
description: VIIRS, moderate-resolution bands
nominal: true
bands:
  vis04: {limits_um: [0.478, 0.498], label: M03}
  vis05: {limits_um: [0.545, 0.565], label: M04}
  vis06: {limits_um: [0.662, 0.682], label: M05}
  vis08: {limits_um: [0.846, 0.885], label: M07}
  nir12: {limits_um: [1.23, 1.25], label: M08}
  cirrus14: {limits_um: [1.371, 1.386], label: M09}
  swir16: {limits_um: [1.58, 1.64], label: M10}
  swir22: {limits_um: [2.225, 2.275], label: M11}
  swir37: {limits_um: [3.61, 3.79], label: M12}
  ir87: {limits_um: [8.4, 8.7], label: M14}
  ir108: {limits_um: [10.263, 11.263], label: M15}
  ir120: {limits_um: [11.538, 12.489], label: M16}
