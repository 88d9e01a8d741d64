# One row of workflow/cases/paper_tables.csv, with its empty cells left out. `orderN` is the printed
# partial sum through order N, and `errorN` the printed error ratio in percent. Under Heston `sigma`
# is the square root of the initial variance. The figures are those of Fujii, Sato and Takahashi.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
required: [table, model, kind, spot, strike, maturity, rate, dividend, sigma, paths, intensity,
  steps, benchmark, order0, order1, order2, order3]
if: {properties: {model: {const: heston}}}
then: {required: [kappa, theta, eta, rho]}
else: {required: [order4]}
properties:
  table: {type: integer, minimum: 1, maximum: 5}
  model: {enum: [black_scholes, heston]}
  kind: {enum: [put, call]}
  spot: &positive {type: number, exclusiveMinimum: 0}
  strike: *positive
  maturity: *positive
  rate: &number {type: number}
  dividend: *number
  sigma: *positive
  kappa: *positive
  theta: *positive
  eta: {type: number, minimum: 0}
  rho: {type: number, minimum: -1, maximum: 1}
  paths: {type: integer, minimum: 2}
  intensity: *positive
  steps: {type: integer, minimum: 2}
  benchmark: *positive
patternProperties:
  "^(order|error)[0-4]$": *number
