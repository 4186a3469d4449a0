kind: aerosol
name: ahi-aerosol
description: Bimodal log-normal aerosol for Himawari AHI (Kikuchi 2018, Appendix 2.2)
sensor: ahi
atmosphere: midlatitude_summer
bands: [vis04, vis05, vis06, vis08]
fine: {radius_um: 0.17, sigma: 1.96, refractive_index: [1.5, 0.005]}
coarse: {radius_um: 3.44, sigma: 2.37, refractive_index: [1.5, 0.005]}
top_km: 2
tolerances: {interpolation_median: 0.002, interpolation_p95: 0.01, sbdart_p95: 0.01}
