name: abi
description: Mie droplets and rough ice for GOES-R ABI, on the native engine
sensor: abi
engine: native
thermal_engine: native
atmosphere: midlatitude_summer
bands: [vis06, vis08, cirrus14, swir16, swir22, swir37]
streams: 32
particles:
  water: {model: mie, top_km: 2, depth_km: 1}
  ice: {model: rough, top_km: 10, depth_km: 1}
# The radii and the grid are the native engine's defaults; `lutgen show` lists them.
tolerances: {interpolation_median: 0.002, interpolation_p95: 0.01, sbdart_p95: 0.005, sbdart_thermal_p95_k: 0.1}
