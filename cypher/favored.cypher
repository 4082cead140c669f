// The parents that breeders favored: expected offspring above the outlier line, and above one.
// In order of year, each moving window gives q3 + 1.5 (q3 - q1) at its last position; the line is fitted to these.
// Columns: id, name, year, expected_offspring, line
// :param {collection: "proia2019", window: 22}
MATCH (plant:Individual {collection: $collection}) WHERE plant.input_order >= 0 AND plant.typed > 0
WITH plant, reduce(sum = 0.0, weight IN [(plant)-[link:PARENT_OF]->() | link.weight] | sum + weight) AS expected
ORDER BY coalesce(plant.year_min, plant.year_max) + coalesce(plant.year_max, plant.year_min), plant.input_order
WITH collect(plant) AS plants, collect(round(expected, 10)) AS expected
CALL (expected) {
  WITH CASE WHEN $window < size(expected) THEN $window ELSE size(expected) END AS window
  UNWIND range(window - 1, size(expected) - 1) AS x
  CALL (expected, window, x) {
    UNWIND expected[x - window + 1..x + 1] AS value
    RETURN 2.5 * percentileCont(value, 0.75) - 1.5 * percentileCont(value, 0.25) AS y
  }
  WITH avg(x) AS mean_x, avg(y) AS mean_y, avg(x * y) AS mean_xy, stDevP(x) ^ 2 AS variance
  RETURN mean_x, mean_y, CASE WHEN variance > 0 THEN (mean_xy - mean_x * mean_y) / variance ELSE 0.0 END AS slope
}
UNWIND range(0, size(plants) - 1) AS x
WITH plants[x] AS plant, expected[x] AS expected_offspring, mean_y + slope * (x - mean_x) AS line
WHERE expected_offspring > line + 1e-9 AND expected_offspring > 1 + 1e-9
RETURN plant.id AS id, plant.name AS name, plant.year AS year, expected_offspring, line
ORDER BY expected_offspring DESC, plant.input_order
