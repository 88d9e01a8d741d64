# The studies that go beyond the paper's tables. Each entry runs the notebook of its name in
# workflow/notebooks/simulate, with these settings. A path scale below 1 scales `paths` down.

# The running example of the book.
example: {spot: 100, strike: 100, maturity: 3, rate: 0.08, dividend: 0.04, sigma: 0.2}

exact: {paths: 65536, quadrature_order: 12}
prices: {}
kernel_errors: {paths: 100000, heston_paths: 500000, fineness: 1,
  bandwidths: [0.1, 0.2, 0.35, 0.5, 0.7, 1, 1.4, 2, 2.8, 4, 5.6]}
calibration: {paths: 10000000, batches: 20}
bandwidth: {paths: 4000000, intensity: 2, bandwidths: [0.25, 0.35, 0.5, 0.7, 1, 1.4, 2, 2.8, 4, 5.6, 8]}
coverage: {paths: 100000, seeds: 200, bandwidth: 1, intensity: 2}
heston_steps: {paths: 4096, steps: [1, 2, 4, 8, 32, 2000]}
basket_terms: {paths: 500000, bandwidth: 2, dimensions: [2, 10, 50]}
intensity: {paths: 250000, seeds: 4, bandwidth: 1, maturities: [0.25, 3, 10], exposures: [0.5, 1, 2, 3, 4]}
speed: {paths: 3000000, literal_steps: 6000, bandwidth: 0.5, intensity: 2}
benchmark: {paths: 640000}
solutions: {paths: 1000000, series_paths: 250000, bound_paths: 3000000, rule_dates: 100}
bound_biases: {paths: 1000000, seeds: 3}
factors: {paths: 400000, seeds: 3, dimensions: [2, 5, 20]}
equations: {paths: 1000000}
picard: {seeds: 4, dimensions: [10, 100, 1000]}
pictures: {}

# What the quick profile changes besides.
quick:
  exact: {paths: 8192}
  kernel_errors: {bandwidths: [0.1, 0.25, 0.5, 1, 2, 4]}
  coverage: {seeds: 40}
  heston_steps: {paths: 1024}
  picard: {seeds: 2}
