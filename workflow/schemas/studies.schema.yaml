$schema: https://json-schema.org/draft/2020-12/schema
type: object
# A study that is not listed below may have any settings that its notebook has.
propertyNames: {pattern: "^[A-Za-z]\\w*$"}
additionalProperties: {type: object, patternProperties: {"paths$": {$ref: "#/$defs/count"}}}
required: [example, exact, prices, kernel_errors, bandwidth, coverage, heston_steps, basket_terms,
  intensity, speed, benchmark]
$defs:
  count: &count {type: integer, minimum: 1, maximum: 10000000000}
  positive: &positive {type: number, exclusiveMinimum: 0}
  counts: &counts {type: array, minItems: 1, items: *count}
  positives: &positives {type: array, minItems: 2, items: *positive}
  dates: &dates {type: integer, minimum: 6, multipleOf: 3}
  block: &block {type: object, additionalProperties: false}
properties:
  example:
    <<: *block
    minProperties: 6
    properties: {spot: *positive, strike: *positive, maturity: *positive, rate: *positive,
      dividend: {type: number}, sigma: *positive}
  exact:
    <<: *block
    properties: {paths: *count, quadrature_order: {type: integer, minimum: 4, maximum: 60}}
  prices: {<<: *block, properties: {}}
  kernel_errors:
    <<: *block
    properties: {paths: *count, heston_paths: *count, fineness: *count, bandwidths: *positives}
  bandwidth:
    <<: *block
    properties: {paths: *count, intensity: *positive, bandwidths: *positives}
  coverage:
    <<: *block
    properties: {paths: *count, seeds: *count, bandwidth: *positive, intensity: *positive}
  heston_steps:
    <<: *block
    properties: {paths: *count, steps: *counts}
  basket_terms:
    <<: *block
    properties: {paths: *count, bandwidth: *positive, dimensions: *counts}
  intensity:
    <<: *block
    properties: {paths: *count, seeds: *count, bandwidth: *positive, maturities: *positives,
      exposures: *positives}
  speed:
    <<: *block
    properties: {paths: *count, literal_steps: *count, bandwidth: *positive, intensity: *positive}
  benchmark:
    <<: *block
    properties: {paths: *count}
  # Files written before these studies existed lack them, and get the defaults.
  # `dates` and `regression_dates` set the regression's finest dates; left out, regress chooses.
  solutions:
    <<: *block
    default: {paths: 1000000, series_paths: 500000, bound_paths: 3000000, rule_dates: 200}
    properties: {paths: *count, series_paths: *count, bound_paths: *count, rule_dates: *count,
      regression_dates: *dates}
  calibration:
    <<: *block
    default: {paths: 10000000, batches: 20}
    properties: {paths: {type: integer, minimum: 20}, batches: {type: integer, minimum: 11, maximum: 1000}}
  bound_biases:
    <<: *block
    default: {paths: 8000000, seeds: 4}
    properties: {paths: *count, seeds: {type: integer, minimum: 2}}
  factors:
    <<: *block
    default: {paths: 400000, seeds: 4, dimensions: [2, 5, 10, 20, 50]}
    properties: {paths: *count, seeds: {type: integer, minimum: 2}, dates: *dates, dimensions: *counts}
  equations:
    <<: *block
    default: {paths: 1000000}
    properties: {paths: *count}
  pictures: {<<: *block, default: {}, properties: {}}
  picard:
    <<: *block
    default: {seeds: 6, dimensions: [10, 100, 1000]}
    properties: {seeds: {type: integer, minimum: 2}, dimensions: *counts}
